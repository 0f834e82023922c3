package supervisor

import (
	"slices"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
)

type setting struct{ name, value string }

const forwarding = "net/ipv4/ip_forward"

// noIPv6 keeps the air free of neighbour discovery that no measurement asked for.
var noIPv6 = setting{"net/ipv6/conf/default/disable_ipv6", "1"}

// hubSettings make the bridges as silent, and as blind to what they carry, as a cable.
var hubSettings = []setting{
	noIPv6,
	{"net/bridge/bridge-nf-call-arptables", "0"},
	{"net/bridge/bridge-nf-call-iptables", "0"},
	{"net/bridge/bridge-nf-call-ip6tables", "0"},
}

// nodeSettings override what a new namespace inherits from the host, so that a lab is the same on
// every machine.
func nodeSettings() []setting {
	settings := []setting{
		{forwarding, "0"},
		noIPv6,
		// One transfer must not start from what the last one learnt.
		{"net/ipv4/tcp_no_metrics_save", "1"},
	}
	for _, scope := range []string{"all", "default"} {
		for _, name := range []string{"rp_filter", "send_redirects", "accept_redirects", "arp_ignore", "arp_filter", "arp_announce", "proxy_arp"} {
			settings = append(settings, setting{"net/ipv4/conf/" + scope + "/" + name, "0"})
		}
	}
	return settings
}

// needed leaves out what this kernel lacks, and what is already so in the supervisor's namespace,
// which is as new as any node's. Sysctls are a fifth of the cost of a node.
func needed(settings []setting) []setting {
	return slices.DeleteFunc(slices.Clone(settings), func(s setting) bool {
		value, err := sysctl.Sysctl(s.name)
		return err != nil || value == s.value
	})
}

func apply(settings []setting) error {
	for _, s := range settings {
		if _, err := sysctl.Sysctl(s.name, s.value); err != nil {
			return err
		}
	}
	return nil
}
