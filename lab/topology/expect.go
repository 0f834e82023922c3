package topology

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/3drlab/3drlab/internal/units"
)

// metric is how the bounds on one result are written.
type metric struct {
	parse   func(string) (float64, error)
	example string
}

var (
	lossMetric = metric{units.ParseFraction, "< 1%"}
	timeMetric = metric{func(text string) (float64, error) {
		d, err := units.ParseDuration(text)
		return d.Seconds(), err
	}, "< 150 ms"}
	rateMetric = metric{func(text string) (float64, error) {
		rate, err := units.ParseRate(text)
		return float64(rate), err
	}, "> 1 Mbit/s"}

	// metrics are what each kind of measure yields.
	metrics = map[string]map[string]metric{
		MeasurePing: {
			"loss": lossMetric, "mean": timeMetric, "median": timeMetric,
			"min": timeMetric, "max": timeMetric, "p95": timeMetric, "p99": timeMetric,
		},
		MeasureTCP: {"goodput": rateMetric},
		MeasureUDP: {"goodput": rateMetric, "jitter": timeMetric, "loss": lossMetric},
	}

	// operators has each spelling before those that it begins with.
	operators = []struct{ spelling, meaning string }{
		{"<=", "<="}, {">=", ">="}, {"==", "=="}, {"<", "<"}, {">", ">"}, {"=", "=="}, {"≤", "<="}, {"≥", ">="},
	}

	expectType = valueType[[]*value]{name: "a table of bounds", read: func(v *value) ([]*value, error) {
		if v.kind != unstable.Table {
			return nil, fmt.Errorf(`expected a table such as { loss = "< 1%%" }, not %s`, v.describe())
		}
		return v.children, nil
	}}
)

func (c *checker) readExpectations(kind string, entries []*value) []Expectation {
	var expectations []Expectation
	for _, entry := range entries {
		m, ok := metrics[kind][entry.key]
		if !ok {
			c.unknown(entry.line, kind+" metric", entry.key, slices.Sorted(maps.Keys(metrics[kind])))
		}
		if !ok || entry.bad {
			continue
		}
		if len(entry.items()) == 0 {
			c.addf(entry.line, "%s: the list is empty; write a bound such as %q", entry.key, m.example)
		}
		for _, bound := range entry.items() {
			expectation, err := scalar("a bound", m.parseBound).read(bound)
			if err != nil {
				c.addf(bound.line, "%s: %v", entry.key, err)
			}
			expectation.Metric = entry.key
			expectations = append(expectations, expectation)
		}
	}
	slices.SortStableFunc(expectations, func(a, b Expectation) int { return strings.Compare(a.Metric, b.Metric) })
	return expectations
}

func (m metric) parseBound(text string) (Expectation, error) {
	text = strings.TrimSpace(text)
	for _, operator := range operators {
		if rest, ok := strings.CutPrefix(text, operator.spelling); ok {
			limit, err := m.parse(strings.TrimSpace(rest))
			return Expectation{Operator: operator.meaning, Value: limit, Text: text}, err
		}
	}
	return Expectation{}, fmt.Errorf("%.70q does not begin with <, <=, >, >= or ==, as %q does", text, m.example)
}

// Holds reports whether a value, in the unit of Value, is within the bound. NaN never is. Values that
// differ only by floating-point rounding count as equal.
func (e Expectation) Holds(value float64) bool {
	const rounding = 1e-12
	equal := math.Abs(value-e.Value) <= rounding*math.Abs(e.Value)
	switch e.Operator {
	case "<":
		return value < e.Value && !equal
	case "<=":
		return value < e.Value || equal
	case ">":
		return value > e.Value && !equal
	case ">=":
		return value > e.Value || equal
	default:
		return e.Operator == "==" && equal
	}
}
