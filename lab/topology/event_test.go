package topology

import (
	"strings"
	"testing"
	"time"
)

const row = `[network.w]; kind = "wifi"; [network.e]; kind = "wire"; [node.a]; networks = ["w", "e"]; [node.b]; networks = ["w"]; ` +
	`[node.c]; networks = ["w", "e"]; [[link]]; between = ["a", "b"]; [[link]]; between = ["b", "c"]; `

func TestEventsAreSortedByTime(t *testing.T) {
	got := mustParse(t, row+`[[event]]; at = "2s"; kind = "kill"; node = "B"; [[event]]; at = "1s"; kind = "cut"; path = ["a", "c"]`).Events
	equal(t, "events", got, []Event{
		{At: time.Second, Kind: EventCut, From: "a", To: "c", Hop: 1}, {At: 2 * time.Second, Kind: EventKill, Node: "b"},
	})
}

func TestPingByDurationToOneAddress(t *testing.T) {
	got := mustParse(t, row+`[[measure]]; kind = "ping"; from = "b"; to = "C.E"; duration = "3s"; `+
		`published.rtt = {low = "2ms", source = "x"}`).Measures[0]
	equal(t, "ping", []any{got.To, got.Network, got.Count, got.Published}, []any{"c", "e", 15, []Published{{"rtt", 0.002, 0.002, "x"}}})
}

func TestWrongEventsAndMeasures(t *testing.T) {
	const event, measure = `[[event]]; at = "1s"; kind = `, `[[measure]]; kind = `
	for text, want := range map[string]string{
		event + `"kill"; node = "z"`:                                                     `unknown node "z"`,
		event + `"stop"`:                                                                 `needs "node"`,
		event + `"cut"; between = ["a", "c"]; network = "w"`:                             "no link leads",
		event + `"impair"; between = ["a", "c"]; loss = "1%"`:                            "plain wire",
		event + `"impair"; between = ["a", "b"]`:                                         `needs "loss"`,
		event + `"move"; node = "a"; position = [1, 2]`:                                  "no position to move from",
		event + `"restore"; path = ["a", "c"]`:                                           "no earlier event",
		measure + `"converge"; ` + measure + `"overhead"; with = "converge"`:             "nothing runs beside",
		measure + `"converge"; with = "later"`:                                           "unknown earlier measure",
		measure + `"converge"; expect.rtt = "< 1s"`:                                      `unknown converge metric "rtt"`,
		measure + `"join"; node = "a"`:                                                   `needs "network"`,
		measure + `"ping"; from = "a"; to = "b.e"`:                                       "not in network",
		measure + `"command"; node = "a"; command = "ip route"`:                          "as a list",
		measure + `"command"; node = "a"; command = ["true"]; pattern = "x"`:             "one group",
		measure + `"command"; node = "a"; command = ["true"]; expect.value = "> 1"`:      `unknown command metric "value"`,
		measure + `"converge"; published.time = {low = "2s", high = "1s", source = "x"}`: "below low",
	} {
		if _, err := Parse("lab.toml", expand(row+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
