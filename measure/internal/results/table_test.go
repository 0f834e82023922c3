package results_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/3drlab/3drlab/measure/internal/results"
)

func TestTheTableKeepsSmallValuesAndGivesPingLossNoMedian(t *testing.T) {
	run := &results.Run{Repeats: 2, Points: []*results.Point{{Measures: []*results.Aggregate{
		{Name: "p", Kind: "ping", Metrics: results.Summaries{"loss": {Unit: "fraction", N: 10, Mean: 0.2, P95: 1}}},
		{Name: "c", Kind: "command", Metrics: results.Summaries{"value": {Unit: "number", N: 2, Mean: -0.000012}}},
	}}}}
	var text strings.Builder
	if err := results.WriteRun(&text, run); err != nil {
		t.Fatal(err)
	}
	for _, row := range []string{`loss +20\.00% +- +- +- +10 `, `value +-0\.00001200 `} {
		if !regexp.MustCompile(row).MatchString(text.String()) {
			t.Errorf("want a row like %q in\n%s", row, &text)
		}
	}
}
