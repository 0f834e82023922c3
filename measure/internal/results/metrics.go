package results

import (
	"slices"

	"github.com/3drlab/3drlab/lab/topology"
)

// Further units.
const (
	unitPerSecond = "1/s"
	unitNumber    = "number"
)

// The metrics beyond those of every ping and transfer.
var (
	TTL            = Metric{"ttl", unitNumber}
	Offered        = Metric{"offered", unitRate}
	Elapsed        = Metric{"time", unitSeconds}
	Scan           = Metric{"scan", unitSeconds}
	Handshake      = Metric{"handshake", unitSeconds}
	Outage         = Metric{"outage", unitSeconds}
	Airtime        = Metric{"airtime", unitFraction}
	Traffic        = Metric{"traffic", unitRate}
	Packets        = Metric{"packets", unitPerSecond}
	BusiestAirtime = Metric{"busiest_airtime", unitFraction}
	BusiestTraffic = Metric{"busiest_traffic", unitRate}
	BusiestPackets = Metric{"busiest_packets", unitPerSecond}
	ExitStatus     = Metric{"exit_status", unitNumber}
	Printed        = Metric{"value", unitNumber}
)

// KnownMetrics has every metric, with the main one of each kind before that kind's others.
var KnownMetrics = []Metric{
	RTT, Goodput, Elapsed, Outage, Airtime, Handshake, Scan, Printed, ExitStatus, Offered, Jitter, Loss, TTL,
	Traffic, Packets, BusiestAirtime, BusiestTraffic, BusiestPackets, Received, Iperf3Goodput,
}

// shownMetrics are those that get a row in a table.
var shownMetrics = KnownMetrics[:slices.Index(KnownMetrics, Received)]

func metricNamed(name string) Metric {
	if i := slices.IndexFunc(KnownMetrics, func(m Metric) bool { return m.Name == name }); i >= 0 {
		return KnownMetrics[i]
	}
	return Metric{Name: name}
}

// lookUp finds the metric that an expectation names, and the statistic of it that is meant.
func (m *Measurement) lookUp(name string) (Metric, float64) {
	metric, statistic := topology.Expectation{Metric: name}.Subject(m.Kind)
	s := m.Metrics[metric]
	statistics := map[string]float64{"mean": s.Mean, "median": s.Median, "min": s.Min, "max": s.Max, "p95": s.P95, "p99": s.P99}
	return metricNamed(metric), statistics[statistic]
}

func publishedFigures(spec topology.Measure) (figures []Published) {
	for _, p := range spec.Published {
		figures = append(figures, Published{Metric: p.Metric, Low: p.Low, High: p.High, Unit: metricNamed(p.Metric).Unit, Source: p.Source})
	}
	return figures
}
