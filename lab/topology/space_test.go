package topology

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const ranged = "network.w = { kind = 'wifi', range = 100 }; "

func TestMistakesAboutSpaceAreRefused(t *testing.T) {
	network := func(keys string) string {
		return "network.w = { kind = 'wifi', " + keys + " }; node.a = { networks = 'w', position = [0, 0] }"
	}
	node := func(keys string) string { return ranged + "node.a = { networks = 'w', " + keys + " }" }
	for text, want := range map[string]string{
		network("channel = 1"): "none of its networks has a range",
		network("channel = 1") + "; node.b = { networks = 'w', position = [1, 1] }":                                  "would ignore them",
		network("range = 9") + "; node.b.networks = 'w'":                                                             `"b" needs a position`,
		network("range = 9") + "; node.b = { networks = 'w', position = [1, 1] }; link = [{ between = ['a', 'b'] }]": "both links and a range",
		network("range = 9, propagation = 'two-ray'"):                                                                "keep one",
		network("range = 9, sense_range = 8"):                                                                        "at least the range",
		network("range = 9, power = '1 dBm'"):                                                                        `only with "propagation"`,
		network("range = 0"):                                                                                         "out of range",
		network("propagation = 'two-ray', power = 20"):                                                               "40 mW",
		network("propagation = 'two-ray', exponent = 2"):                                                             "log-distance",
		node("position = [1]"):                                                                                       "[x, y]",
		node("position = [nan, 0]"):                                                                                  "position:",
		node("position = ['1,000', 0]"):                                                                              "position:",
		node("waypoints = [{ to = [1, 1], speed = 1 }]"):                                                             "to start from",
		node("position = [0, 0], waypoints = [{ to = [1, 1] }]"):                                                     `either "at"`,
		node("position = [0, 0], waypoints = [{ to = [9, 0], speed = 1 }, { to = [0, 0], at = '5 s' }]"):             "until 9",
		node("random_waypoint = { area = [9, 9], speed = [0, 1] }"):                                                  "out of range",
		node("trace_id = 1"):                                                                                         "has no trace",
		"trace = 'absent.scen'; " + ranged + "node.a.networks = 'w'":                                                 "absent.scen: no such file",
		"network.p = { kind = 'bluetooth', range = 10 }; " + repeat(9, "node.p%d = { networks = 'p', position = [0, 0] }\n"): "seven slaves",
	} {
		if err := refusal(t, expand(text)); len(err.Problems) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v\nwant one problem with %q", text, err, want)
		}
	}
}

func TestEachGroupInRangeHasALeader(t *testing.T) {
	text := "network.p = { kind = 'bluetooth', range = 10 }"
	for i, x := range []int{0, 10, 20, 31, 32, 33, 34, 35, 36, 99} {
		text += fmt.Sprintf("; node.n%d = { networks = 'p', position = [%d, 0] }", i, x)
	}
	var leaders []string
	for _, node := range mustParse(t, text).Nodes {
		if node.Leader {
			leaders = append(leaders, node.Name)
		}
	}
	equal(t, "leaders", leaders, []string{"n0", "n3", "n9"})
}

func TestWaypointsBecomeTimes(t *testing.T) {
	lab := mustParse(t, ranged+`node.a = { networks = 'w', position = ['-0,1 km', 0], waypoints = [`+
		`{ to = [0, 0], speed = '36 km/h', pause = '2 s' }, { to = [5, 5], at = '1 min' }] }`)
	equal(t, "waypoints", lab.Nodes[0].Waypoints, []Waypoint{{10 * time.Second, Point{}}, {12 * time.Second, Point{}}, {time.Minute, Point{5, 5}}})
}

func TestTraceIDsGoToNodes(t *testing.T) {
	folder := t.TempDir()
	load := func(trace, nodes string) (*Topology, error) {
		if err := os.WriteFile(filepath.Join(folder, "a b.scen"), []byte(trace), 0o600); err != nil {
			t.Fatal(err)
		}
		return Parse(filepath.Join(folder, "lab.toml"), expand("trace = 'a b.scen'; "+ranged+nodes))
	}
	trace := "\uFEFF"
	for _, id := range []int{8, 6, 7} {
		trace += fmt.Sprintf("$node_(%d) set X_ %[1]d\r\n$node_(%[1]d) set Y_ 0\r\n", id)
	}
	const two = "node.n10.networks = 'w'; node.n2.networks = 'w'; "
	lab, err := load(trace, two+"node.x = { networks = 'w', trace_id = 6 }; node.y = { networks = 'w', position = [1, 1] }")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "x of n10, n2, x and y", each(lab.Nodes, func(n Node) float64 { return n.Position.X }), []float64{8, 7, 6, 1})
	for want, c := range map[string][2]string{
		"3 nodes to give out, but 2": {trace, two},
		"has no node 9":              {trace, "node.x = { networks = 'w', trace_id = 9 }"},
		"a b.scen:7: expected":       {trace + "hello", two},
	} {
		if _, err := load(c[0], c[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
