package topology

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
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

	sizeMetric = metric{func(text string) (float64, error) {
		bytes, err := units.ParseSize(text)
		return float64(bytes), err
	}, "> 1 MB"}
	numberMetric = metric{func(text string) (float64, error) {
		number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return 0, fmt.Errorf("%.70q is not a plain number", text)
		}
		return number, nil
	}, "== 62"}

	// metrics are what each kind of measure yields.
	metrics = map[string]map[string]metric{
		MeasurePing:      {"rtt": timeMetric, "loss": lossMetric, "ttl": numberMetric},
		MeasureTCP:       {"goodput": rateMetric, "received": sizeMetric},
		MeasureUDP:       {"goodput": rateMetric, "offered": rateMetric, "jitter": timeMetric, "loss": lossMetric, "received": sizeMetric},
		MeasureBootstrap: {"time": timeMetric},
		MeasureJoin:      {"time": timeMetric, "scan": timeMetric, "handshake": timeMetric},
		MeasureConverge:  {"time": timeMetric},
		MeasureOutage:    {"outage": timeMetric, "loss": lossMetric},
		MeasureOverhead: {
			"airtime": lossMetric, "traffic": rateMetric, "packets": numberMetric,
			"busiest_airtime": lossMetric, "busiest_traffic": rateMetric, "busiest_packets": numberMetric,
		},
		MeasureCommand: {"time": timeMetric, "exit_status": numberMetric, "value": numberMetric},
	}
	// mainMetrics has the metric that a lone statistic is about, where that is not "time".
	mainMetrics = map[string]string{
		MeasurePing: "rtt", MeasureTCP: "goodput", MeasureUDP: "goodput", MeasureOutage: "outage", MeasureOverhead: "airtime",
	}
	statistics = []string{"mean", "median", "min", "max", "p95", "p99"}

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

// Subject returns the metric, and the statistic of it, that the bound is on in a measure of a kind.
func (e Expectation) Subject(kind string) (metric, statistic string) {
	cut := strings.LastIndexByte(e.Metric, '_')
	switch statistic = e.Metric[cut+1:]; {
	case !slices.Contains(statistics, statistic):
		return e.Metric, "mean"
	case cut < 0:
		return cmp.Or(mainMetrics[kind], "time"), statistic
	}
	return e.Metric[:cut], statistic
}

// metrics are what this measure yields.
func (d *measureDraft) metrics() map[string]metric {
	known := maps.Clone(metrics[d.Kind])
	if !d.table.has("pattern") {
		delete(known, "value")
	}
	return known
}

func (c *checker) readExpectations(d *measureDraft) []Expectation {
	var expectations []Expectation
	known := d.metrics()
	for _, entry := range d.expect {
		name, _ := Expectation{Metric: entry.key}.Subject(d.Kind)
		m, ok := known[name]
		if !ok {
			c.unknown(entry.line, d.Kind+" metric", entry.key, append(slices.Sorted(maps.Keys(known)), statistics...))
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
