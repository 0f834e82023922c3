package topology

import (
	"strings"
	"testing"
)

const meshAndWire = "network.w.kind = 'wifi'\nnetwork.isp.kind = 'wire'\nnode.a.networks = ['w']\n" +
	"node.net = { networks = ['isp'], router = 'none' }\n"

func TestSettingsAndUplinksReachTheNodes(t *testing.T) {
	topo, err := Parse("t.toml", []byte(meshAndWire+`settings.3dr = { policy = "Hops", deny = ["GW", "02:00:00:00:00:AA"], key = "k" }
node.gw = { networks = ["isp", "w"], uplink = "ISP", settings.3dr.key = "" }`))
	if err != nil {
		t.Fatal(err)
	}
	a, _ := topo.Node("a")
	gw, _ := topo.Node("gw")
	equal(t, "deny", a.Settings.ThreeDR.Deny, []string{"gw", "02:00:00:00:00:aa"})
	equal(t, "keys", []string{a.Settings.ThreeDR.Key, gw.Settings.ThreeDR.Key, gw.Settings.ThreeDR.Policy}, []string{"k", "", "hops"})
	equal(t, "uplink", []string{gw.Uplink, gw.Interfaces[1].Address.String()}, []string{"isp", "203.0.113.1/24"})
}

func TestMistakesInSettingsAndUplinksAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"settings.3rd.policy = 'hops'": `"3dr"`,
		"settings.3dr.polcy = 'hops'":  `did you mean "policy"`,
		"settings.3dr.deny = ['b']":    `unknown node "b"`,
		"settings.3dr.allow = []":      "the list is empty",
		"node.a.battery = 0":           "from 1 to 100",
		"node.a.uplink = 'w'":          "must be a wire",
		"node.a.uplink = 'ips'":        `unknown network "ips"`,
		"node.b = { networks = ['w'], router = 'none', settings.3dr.manual = true }": "do not apply to a none node",
		"node.b = { networks = ['isp'], uplink = 'isp' }":                            "needs another network",
		"node.a.uplink = 'isp'\nnode.b.networks = ['isp']":                           "where no routing runs",
		"node.a.uplink = 'x'\nnetwork.x.kind = 'wire'":                               "leads nowhere",
		"event = [{ at = 0, kind = 'set', node = 'a' }]":                             "a set event needs",
		"event = [{ at = 0, kind = 'set', node = 'net', cpus = 1 }]":                 "only 3dr announces",
	} {
		if _, err := Parse("t.toml", []byte(meshAndWire+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, not %q", text, err, want)
		}
	}
}
