package results

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
)

var columns = []string{"trial", "measure", "kind", "from", "to", "attempt", "time_s", "metric", "value", "unit", "failure"}

// writeSamples writes a row for each sample of a run.
func writeSamples(w io.Writer, run *Run) error {
	out := csv.NewWriter(w)
	if err := out.Write(columns); err != nil {
		return err
	}
	for _, trial := range run.Trials {
		for _, m := range trial.Measurements {
			for _, s := range m.Samples {
				if err := out.Write(sampleRow(trial, m, s)); err != nil {
					return err
				}
			}
		}
	}
	out.Flush()
	return out.Error()
}

func sampleRow(trial *Trial, m *Measurement, s Sample) []string {
	value := ""
	if s.Failure == "" {
		value = strconv.FormatFloat(s.Value, 'f', -1, 64)
	}
	return []string{
		strconv.Itoa(trial.Index), asText(m.Name), m.Kind, asText(m.From), asText(m.To), strconv.Itoa(s.Attempt),
		strconv.FormatFloat(s.Time.Seconds(), 'f', 6, 64), s.Metric.Name, value, s.Metric.Unit, asText(s.Failure),
	}
}

// asText puts an apostrophe before what a spreadsheet would run as a formula. Text that starts with
// an apostrophe gets one too, so that dropping one always gives the original back.
func asText(text string) string {
	if rest := strings.TrimLeft(text, " "); rest != "" && strings.ContainsRune("=+-@\t\r\n'", rune(rest[0])) {
		return "'" + text
	}
	return text
}
