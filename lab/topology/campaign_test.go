package topology

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const sweptLab = `[network.WLAN]
kind = "wifi"
[network.field]
kind = "wifi"
range = "100m"
[node.a]
networks = ["WLAN", "field"]
position = [0, 0]
leader = true
[node.b]
networks = ["WLAN", "field"]
position = [5, 0]
[[link]]
network = "WLAN"
between = ["a", "b"]
[[measure]]
name = "Load 1.5"
kind = "udp"
from = "a"
to = "b"
[campaign]
repeats = 3
[campaign.sweep]
`

func trialOf(t *testing.T, sweep string, point, repeat int, opts ...Option) *Topology {
	t.Helper()
	topo, err := Parse("lab.toml", []byte(sweptLab+sweep), opts...)
	if err == nil {
		topo, err = topo.Trial(point, repeat)
	}
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func TestSweepReachesEveryKindOfKey(t *testing.T) {
	const sweep = `router = ["3dr", "static"]
network.wlan.rate = ["1Mbit", "2Mbit"]
"node.b.position" = [[1, 2], [-3, 4]]
measure."Load 1.5".rate = ["1Mbit", "3Mbit"]
link.1.delay = ["1ms", "7ms"]
`
	last := trialOf(t, sweep, 31, 0)
	wlan, _ := last.Network("WLAN")
	equal(t, "the last point",
		[]any{last.Campaign.Points(), last.Nodes[0].Router, wlan.Rate, *last.Nodes[1].Position, last.Measures[0].Rate, wlan.Links[0].Delay},
		[]any{32, "static", int64(2e6), Point{-3, 4}, int64(3e6), 7 * time.Millisecond})
	equal(t, "label", last.Campaign.Label(1),
		"router=3dr, network.WLAN.rate=1Mbit, node.b.position=[1, 2], measure.Load 1.5.rate=1Mbit, link.1.delay=7ms")
	equal(t, "narrowed", trialOf(t, sweep, 0, 0, WithRouter("static")).Campaign.Sweep[0].Values, []string{"static"})
}

func TestRepeatsHaveTheirSeedAtEveryPoint(t *testing.T) {
	const sweep = "link.1.loss = ['1%', '2%']"
	seen := map[uint64]bool{}
	for repeat := range 3 {
		one, other := trialOf(t, sweep, 0, repeat, WithSeed(7)), trialOf(t, sweep, 1, repeat, WithSeed(7))
		if one.Seed != other.Seed || seen[one.Seed] || (repeat == 0) != (one.Seed == 7) || one.Seed >= 1<<53 {
			t.Errorf("repeat %d has seeds %d and %d", repeat, one.Seed, other.Seed)
		}
		seen[one.Seed] = true
		equal(t, "the trial on its own", trialOf(t, sweep, 0, 0, WithSeed(one.Seed)).Nodes, one.Nodes)
	}
}

func TestSweepErrors(t *testing.T) {
	many := func(n int) string {
		values := make([]string, n)
		for i := range values {
			values[i] = fmt.Sprint(i + 1)
		}
		return "[" + strings.Join(values, ",") + "]\n"
	}
	for sweep, want := range map[string]string{
		"network.wlan.rate = ['1Mbit', '7Mbit']\nseed = [1, 2]": "lab.toml:24: at the point network.WLAN.rate=7Mbit, seed=1 (and 1 more): rate",
		"router = ['3dr', 'statik']":                            "at the point router=statik",
		"network.wlan.rat = ['1Mbit', '2Mbit']":                 `lab.toml:24: unknown key "rat"; did you mean "rate"?`,
		"network.wlam.rate = ['1Mbit']":                         `there is no network "wlam"; did you mean "WLAN"?`,
		"ruoter = ['3dr']":                                      `did you mean "router"?`,
		"link.0.loss = ['1%']":                                  "the file has 1, counted from 1",
		"node.a = [1]":                                          "as in node.a.KEY",
		"router = '3dr'":                                        "needs a list",
		"router = []":                                           "needs a list",
		"seed = [1, 1]":                                         "twice",
		"name = ['x']":                                          "cannot be swept",
		"node.a.position.x = [1]":                               "sweep the whole value",
		"measure.1.count = [1]\n'measure.load 1.5.count' = [2]": "already swept",
		"seed = " + many(200) + "measure.1.count = " + many(51): "limit of 10000 points",
	} {
		if _, err := Parse("lab.toml", []byte(sweptLab+sweep)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s\ngave %v\nwant %s", sweep, err, want)
		}
	}
	if _, err := Parse("lab.toml", []byte(sweptLab+"seed = [1, 2]"), WithRepeats(maxTrials)); err == nil {
		t.Error("too many trials were accepted")
	}
}

func TestAnAcceptedSweepHasEveryTrial(t *testing.T) {
	steps := rapid.SampledFrom([]string{"node", "a", "link", "1", "measure", "expect", "loss", "position", "seed", "router", "network", "wlan", ""})
	values := rapid.SampledFrom([]string{"1", "'1%'", "'< 1%'", "[1, 2]", "{}", "{ loss = '< 2%' }", "'none'", "''"})
	rapid.Check(t, func(t *rapid.T) {
		sweep := fmt.Sprintf("%q = [%s]", strings.Join(rapid.SliceOfN(steps, 1, 4).Draw(t, "path"), "."),
			strings.Join(rapid.SliceOfN(values, 1, 2).Draw(t, "values"), ", "))
		topo, err := Parse("lab.toml", []byte(sweptLab+sweep))
		if err != nil {
			return
		}
		if _, err := topo.Trial(topo.Campaign.Points()-1, 2); err != nil {
			t.Fatal(err)
		}
	})
}
