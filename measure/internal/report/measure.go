package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/3drlab/3drlab/internal/units"
	"github.com/3drlab/3drlab/measure/internal/figure"
	"github.com/3drlab/3drlab/measure/internal/markup"
	"github.com/3drlab/3drlab/measure/internal/results"
	"github.com/3drlab/3drlab/measure/internal/stats"
)

// openRows is the longest table that is not folded away.
const openRows = 30

func (p *page) measure(index int, m *measure) {
	what := m.Kind
	if m.From != "" {
		what += ", " + strings.TrimSuffix(m.From+" → "+m.To, " → ")
	}
	if p.Len() < tableBudget {
		p.Addf(`<h2 id="m%d">%s <span class="quiet">%s</span></h2>`, index, m.Name, what)
		p.figures(m)
		p.failedAttempts(m)
	} else {
		p.leftOut.measures++
	}
	p.Addf(`<div class="plots">`)
	for _, metric := range m.plotted() {
		if len(p.run.Points) > 1 {
			p.sweep(m, metric)
		}
	}
	if len(m.metrics) > 0 {
		p.timeSeries(m)
		p.distributions(m)
		p.byTrial(m)
	}
	p.Addf("</div>\n")
}

// plotted returns the main metric, and the others that have more than one value.
func (m *measure) plotted() []results.Metric {
	return slices.DeleteFunc(slices.Clone(m.metrics), func(metric results.Metric) bool {
		values := map[float64]bool{}
		for _, a := range m.at {
			if s, measured := a.Metrics[metric.Name]; measured {
				values[s.Min], values[s.Max] = true, true
			}
		}
		return len(values) < 2 && metric != m.metrics[0]
	})
}

func (p *page) figures(m *measure) {
	var rows [][]cell
	for _, metric := range m.metrics {
		for _, point := range p.run.Points {
			rows = append(rows, p.row(m, metric, point))
		}
	}
	if len(rows) == 0 {
		p.Addf(`<p class="bad">Nothing was measured.</p>`)
		return
	}
	if len(rows) > openRows {
		p.Addf("<details><summary>The figures, in %d rows</summary>", len(rows))
		defer p.Addf("</details>")
	}
	header := []cell{plain("Metric")}
	for _, key := range p.run.Sweep {
		header = append(header, cell{strings.ReplaceAll(key, ".", ".\u200b"), "key"}) // it may break at its dots
	}
	for _, title := range []string{"Mean", "95% interval", "Trials", "Samples", "Median", "P95", "Min to max"} {
		header = append(header, number(title))
	}
	p.table(header, rows)
	if p.run.Repeats > 1 {
		p.note("Mean and interval are across trials; the rest pools their samples. "+
			"An interval needs %d trials that differ.", stats.MinTrials)
	} else {
		p.note("Intervals are from the series of one trial, and need %d samples that differ.", stats.MinSamples)
	}
}

func (p *page) row(m *measure, metric results.Metric, point *results.Point) []cell {
	row := []cell{plain(metric.Name)}
	for _, key := range p.run.Sweep {
		row = append(row, plain(point.Values[key]))
	}
	a := m.at[point.Index]
	if a == nil {
		return append(row, cell{"not run", "number warn"}, cell{}, cell{}, cell{}, cell{}, cell{}, cell{})
	}
	s, measured := a.Metrics[metric.Name]
	if !measured {
		return append(row, cell{"no value", "number bad"}, cell{}, p.trials(a), number("0"), cell{}, cell{}, cell{})
	}
	in := figure.ScaleFor(s.Unit, s.Mean)
	spread := []cell{number(in.Format(s.Median)), number(in.Format(s.P95)), number(in.Span(s.Min, s.Max))}
	if s.N == 1 || metric.Binary(m.Kind) {
		spread = make([]cell, len(spread))
	}
	return slices.Concat(row, []cell{number(in.Format(s.Mean)), interval(in, s), p.trials(a), number(strconv.Itoa(s.N))}, spread)
}

func (p *page) trials(a *results.Aggregate) cell {
	if p.run.Repeats == 1 && a.Failed+a.Late == 0 {
		return cell{}
	}
	c := number(strconv.Itoa(a.Trials))
	if a.Late > 0 {
		c = cell{fmt.Sprintf("%s, %d late", c.text, a.Late), "number warn"}
	}
	if a.Failed > 0 {
		c = cell{fmt.Sprintf("%s, %d failed", c.text, a.Failed), "number bad"}
	}
	return c
}

func interval(in figure.Scale, s results.Summary) cell {
	if s.CI95 == nil {
		return cell{"none", "number quiet"}
	}
	return number(in.Span(s.CI95.Low, s.CI95.High))
}

func (p *page) failedAttempts(m *measure) {
	attempts, causes := 0, map[string]int{}
	for _, takes := range m.takes {
		for _, t := range takes {
			attempts += t.Attempts
			for cause, count := range t.Failures {
				causes[cause] += count
			}
		}
	}
	commonest := slices.SortedFunc(maps.Keys(causes), func(a, b string) int { return cmp.Or(causes[b]-causes[a], cmp.Compare(a, b)) })
	for _, cause := range commonest[:min(len(commonest), 5)] {
		p.Addf(`<p class="warn">%d of %s gave no value: %s</p>`, causes[cause], units.Count(attempts, "attempt"), markup.Shorten(cause, maxCell))
	}
}

// values returns the samples of a metric in all the trials of a point.
func (m *measure) values(point int, metric results.Metric) (values []float64) {
	for _, t := range m.takes[point] {
		for _, s := range t.Samples {
			if s.Failure == "" && s.Metric.Name == metric.Name {
				values = append(values, s.Value)
			}
		}
	}
	return values
}
