package topology

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

// networks writes networks n0, n1... with these keys, and one node in them all.
func networks(bodies ...string) string {
	var text, names strings.Builder
	for i, body := range bodies {
		fmt.Fprintf(&text, "network.n%d = {%s}; ", i, body)
		fmt.Fprintf(&names, `"n%d",`, i)
	}
	return text.String() + "node.a.networks = [" + names.String() + "]"
}

func each[T, V any](items []T, part func(T) V) []V {
	var parts []V
	for _, item := range items {
		parts = append(parts, part(item))
	}
	return parts
}

func TestRadioDefaults(t *testing.T) {
	for keys, want := range map[string]string{
		`kind = "wifi"`:                       "b 11000000 1 3DR.n0",
		`kind = "Wi-Fi", rate = "54Mbit"`:     "g 54000000 1 3DR.n0",
		`kind = "wifi", rate = "5,5 Mbps"`:    "b 5500000 1 3DR.n0",
		`kind = "wifi", channel = 36`:         "a 54000000 36 3DR.n0",
		`kind = "wifi", standard = "802.11A"`: "a 54000000 36 3DR.n0",
		`kind = "bluetooth"`:                  " 3000000 0 3DR.n0",
		`kind = "wire"`:                       " 0 0 ",
	} {
		n := mustParse(t, networks(keys)).Networks[0]
		equal(t, keys, fmt.Sprintf("%s %d %d %s", n.Standard, n.Rate, n.Channel, n.SSID), want)
	}
}

func TestDefaultChannelsKeepApart(t *testing.T) {
	const b, a = `kind = "wifi"`, `kind = "wifi", standard = "a"`
	channels := func(bodies ...string) []int {
		return each(mustParse(t, networks(bodies...)).Networks, func(n Network) int { return n.Channel })
	}
	equal(t, "all free", channels(b, b, b, b, a, a), []int{1, 6, 11, 1, 36, 40})
	equal(t, "some taken", channels(b, b+", channel = 4", a, a+", channel = 36"), []int{11, 4, 40, 36})
}

func TestLongNamesGiveDistinctSSIDs(t *testing.T) {
	long := strings.Repeat("x", 60)
	topology := mustParse(t, strings.NewReplacer("n0", long+"0", "n1", long+"1").Replace(networks(`kind = "wifi"`, `kind = "wifi"`)))
	first, second := topology.Networks[0].SSID, topology.Networks[1].SSID
	if first == second || len(first) != 32 || !strings.HasPrefix(first, "3DR.xxx") {
		t.Errorf("got %q and %q", first, second)
	}
}

func TestDefaultSubnets(t *testing.T) {
	const wire = `kind = "wire"`
	subnets := func(bodies ...string) []string {
		return each(mustParse(t, networks(bodies...)).Networks, func(n Network) string { return n.Subnet.String() })
	}
	equal(t, "around one", subnets(wire, wire, wire+`, subnet = "10.2.3.0/24"`), []string{"10.1.0.0/16", "10.3.0.0/16", "10.2.3.0/24"})
	equal(t, "beside a /8", subnets(wire, wire+`, subnet = "10.0.0.0/8"`), []string{"172.16.0.0/16", "10.0.0.0/8"})
	many := subnets(each(make([]int, 3000), func(int) string { return wire })...)
	equal(t, "many", many[:2], []string{"10.1.0.0/20", "10.1.16.0/20"})
}

func TestAddressesGoInNameOrderToNodesWithout3DR(t *testing.T) {
	topology := mustParse(t, `router = "none"; network.w.kind = "wire"; [node]; c.networks = "w"; a.networks = "w"; b = {networks = "w", router = "3dr"}`)
	equal(t, "addresses", each(topology.Nodes, func(n Node) string { return n.Interfaces[0].Address.String() }),
		[]string{"10.1.0.1/16", "invalid Prefix", "10.1.0.2/16"})
}

func TestMACsFollowFromSeedAndNames(t *testing.T) {
	mac := func(text string) [6]byte {
		b, _ := mustParse(t, text).Node("b")
		return b.Interfaces[0].MAC
	}
	equal(t, "after adding a node", mac(pair+`; node.aa.networks = "w"`), mac(pair))
	if mac("seed = 2; "+pair) == mac(pair) {
		t.Error("the seed has no effect")
	}
	used := make(map[[6]byte]bool)
	if first := newMAC(1, "a", "w", used); first == newMAC(1, "a", "w", used) {
		t.Error("a collision is not resolved")
	}
}

func TestLeaders(t *testing.T) {
	const trio = `network.w.kind = "wifi"; node.a.networks = "w"; node.b.networks = "w"; node.c.networks = "w"; `
	for extra, want := range map[string]string{
		``:                             "a",
		`node.c.leader = true`:         "c",
		`node.a.leader = false`:        "b",
		`node.a.router = "none"`:       "b",
		`link = [{between=["b","c"]}]`: "ab",
		`link = [{between=["a","b"]}, {between=["b","c"], oneway=true}]`:              "ac",
		`link = [{between=["a","b"], oneway=true}, {between=["b","a"], oneway=true}]`: "ac",
		`node.b.router = "static"; link = [{between=["a","b"]}, {between=["b","c"]}]`: "ac",
	} {
		got := ""
		for _, node := range mustParse(t, trio+extra).Nodes {
			if node.Leader {
				got += node.Name
			}
		}
		equal(t, extra, got, want)
	}
}

func TestLinksInheritWhatTheyDoNotSet(t *testing.T) {
	topology := mustParse(t, pair+`; network.w.delay = "5ms"; network.w.loss = "1%"; [[link]]; between = ["B", "a"]; loss = 0; jitter = "1ms"`)
	equal(t, "links", topology.Networks[0].Links,
		[]Link{{From: "b", To: "a", Impairment: Impairment{Delay: 5 * time.Millisecond, Jitter: time.Millisecond}}})
}

func TestModelled(t *testing.T) {
	equal(t, "modelled", each([]Network{
		{Kind: Wire}, {Kind: WiFi}, {Kind: Wire, Rate: 1}, {Kind: Wire, Impairment: Impairment{Loss: 0.1}}, {Kind: Wire, Links: []Link{{}}},
	}, Network.Modelled), []bool{false, true, true, true, true})
}

func TestMeasureDefaults(t *testing.T) {
	const ends = `; [[measure]]; from = "a"; to = "b"; `
	got := mustParse(t, pair+ends+`kind = "ping"`+ends+`kind = "ping"`+ends+`kind = "udp"`+
		ends+`kind = "tcp"; bytes = "250 KiB"; name = "ping-a-b-2"`).Measures
	equal(t, "names", each(got, func(m Measure) string { return m.Name }), []string{"ping-a-b", "ping-a-b-3", "udp-a-b", "ping-a-b-2"})
	equal(t, "ping", got[0], Measure{Name: "ping-a-b", Kind: "ping", From: "a", To: "b", Count: 10, Interval: 200 * time.Millisecond, Timeout: 2 * time.Second, Size: 56})
	equal(t, "udp", got[2], Measure{Name: "udp-a-b", Kind: "udp", From: "a", To: "b", Count: 1, Duration: 5 * time.Second, Size: 1472, Rate: 10e6})
	equal(t, "tcp", got[3], Measure{Name: "ping-a-b-2", Kind: "tcp", From: "a", To: "b", Count: 1, Bytes: 256_000})
}

func TestHolds(t *testing.T) {
	values := []float64{0.2, math.Nextafter(0.3, 1), 0.4, math.NaN()}
	for operator, want := range map[string][]bool{
		"<": {true, false, false, false}, "<=": {true, true, false, false}, "==": {false, true, false, false},
		">": {false, false, true, false}, ">=": {false, true, true, false},
	} {
		equal(t, operator, each(values, Expectation{Operator: operator, Value: 0.3}.Holds), want)
	}
}
