package measure

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/3drlab/3drlab/measure/internal/synthetic"
)

func TestARebuiltReportRemovesOnlyItsOwnStalePlots(t *testing.T) {
	dir := t.TempDir()
	plot := func(name string) string { return filepath.Join(dir, "plots", name+".svg") }
	build := func(measures ...string) {
		t.Helper()
		run := synthetic.Campaign{
			Points: [][]string{{}}, Repeats: 1, Measures: measures, RTTs: func(_, _ int) []float64 { return []float64{1, 2, 3} },
		}.Run()
		if _, err := writeReportFiles(dir, run); err != nil {
			t.Fatal(err)
		}
	}
	build("kept", "stale", "edited")
	stale, err := os.ReadFile(plot("stale-rtt-time"))
	edited, readErr := os.ReadFile(plot("edited-rtt-time"))
	err = errors.Join(err, readErr,
		os.WriteFile(plot("copy"), stale, 0o666), os.WriteFile(plot("edited-rtt-time"), append([]byte(" "), edited...), 0o666))
	if err != nil {
		t.Fatal(err)
	}
	build("kept")
	for name, stays := range map[string]bool{"kept-rtt-time": true, "copy": true, "edited-rtt-time": true, "stale-rtt-time": false} {
		if _, err := os.Stat(plot(name)); (err == nil) != stays {
			t.Errorf("%s: %v; should it stay: %v", name, err, stays)
		}
	}
}
