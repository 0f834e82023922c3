package nat

import (
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// ForgetRelayed makes the kernel decide anew about the flows that it has relayed untranslated. It
// decides only on a flow's first packet, so one that moves to the uplink would leave as it is.
func ForgetRelayed() error {
	own, err := netlink.AddrList(nil, netlink.FAMILY_V4)
	if err == nil {
		_, err = netlink.ConntrackDeleteFilters(netlink.ConntrackTable, unix.AF_INET, relayed{own})
	}
	if err != nil {
		return fmt.Errorf("cannot move the relayed flows to the uplink: %w", err)
	}
	return nil
}

type relayed struct{ own []netlink.Addr }

func (r relayed) MatchConntrackFlow(flow *netlink.ConntrackFlow) bool {
	local := func(ip net.IP) bool {
		return slices.ContainsFunc(r.own, func(a netlink.Addr) bool { return a.IP.Equal(ip) })
	}
	there, back := flow.Forward, flow.Reverse
	return there.SrcIP.Equal(back.DstIP) && there.DstIP.Equal(back.SrcIP) && !local(there.SrcIP) && !local(there.DstIP)
}
