package junit

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure/internal/results"
	"github.com/3drlab/3drlab/measure/internal/synthetic"
)

func TestEachOutcomeHasItsElement(t *testing.T) {
	run := synthetic.Campaign{
		Sweep: []string{"case"}, Points: [][]string{{"good"}, {"slow"}, {"failed"}, {"no lab"}, {"<cut\x00short>"}}, Repeats: 2,
		Measures: []string{"m\"\x1b]]>"}, Expect: []topology.Expectation{{Metric: "mean", Operator: "<", Value: 2, Text: "< 2s"}},
		RTTs: func(point, _ int) []float64 { return [][]float64{{1}, {3}, nil, {1}, {1}}[point] },
	}.Run()
	run.Trials[3].Status, run.Trials[3].Error = results.Failed, "the lab did not come up"
	run.Trials = run.Trials[:9]
	run.Finish(run.Finished)
	var parsed struct {
		Counts []xml.Attr `xml:",any,attr"`
		Suites []struct {
			Cases []struct {
				Children []struct {
					XMLName xml.Name
					Message string `xml:"message,attr"`
				} `xml:",any"`
			} `xml:"testcase"`
		} `xml:"testsuite"`
	}
	text := Build(run)
	if err := xml.Unmarshal([]byte(text), &parsed); err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{
		"", "failure: expected mean < 2s, got 3.000 s at worst, missed in 2 of 2 trials;",
		"error: 2 of 2 trials failed; trial 2: no route to b;failure: expected mean < 2s, got no value at worst, missed in 2 of 2 trials;",
		"error: 1 of 2 trials failed; trial 3: the lab did not come up;", "skipped: interrupted after 1 of 2 trials;",
	} {
		got := ""
		for _, c := range parsed.Suites[i].Cases {
			for _, child := range c.Children {
				if child.XMLName.Local != "system-out" {
					got += child.XMLName.Local + ": " + child.Message + ";"
				}
			}
		}
		if got != want {
			t.Errorf("point %d has %q, not %q", i, got, want)
		}
	}
	if !strings.Contains(text, `tests="15" failures="2" errors="2" skipped="1"`) {
		t.Errorf("the totals are %v", parsed.Counts)
	}
}
