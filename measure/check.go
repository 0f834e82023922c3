package measure

import (
	"time"

	"github.com/3drlab/3drlab/lab/topology"
)

const (
	maxCount    = 1_000_000
	maxPayload  = 65507 // what an IPv4 packet holds after a UDP or an ICMP header
	minDatagram = 16    // iperf3's own header
	maxDuration = 24 * time.Hour
)

// check refuses a measure that cannot be taken.
func check(topo *topology.Topology, spec topology.Measure) error {
	for _, name := range []string{spec.From, spec.To} {
		if _, found := topo.Node(name); !found {
			return invalidf("the lab has no node %q; `3drlab status` lists its nodes", name)
		}
	}
	isPing := spec.Kind == topology.MeasurePing
	isUDP := spec.Kind == topology.MeasureUDP
	switch {
	case kinds[spec.Kind] == nil:
		return invalidf("there is no measurement of kind %q", spec.Kind)
	case spec.From == spec.To:
		return invalidf("%s is at both ends; a measurement needs two nodes", spec.From)
	case spec.Count < 1 || spec.Count > maxCount:
		return invalidf("the count must be from 1 to %d", maxCount)
	case spec.Size < 0 || spec.Size > maxPayload:
		return invalidf("the size must be from 0 to %d bytes", maxPayload)
	case isPing && (spec.Interval < time.Millisecond || spec.Timeout < time.Millisecond):
		return invalidf("the interval and the timeout must be at least 1 ms")
	case isPing:
		return nil
	case isUDP && spec.Size < minDatagram:
		return invalidf("a datagram needs at least %d bytes, for its number and time", minDatagram)
	case spec.Rate < 0 || isUDP && spec.Rate == 0:
		return invalidf("the rate must be above 0")
	case (spec.Bytes > 0) == (spec.Duration > 0):
		return invalidf("a transfer needs either a number of bytes or a duration, above 0")
	case spec.Duration > maxDuration:
		return invalidf("iperf3 sends for at most 24 hours")
	case !isUDP && spec.Duration%time.Second != 0:
		return invalidf("%s: iperf3 times TCP in whole seconds, not %v; round it, or give bytes instead", spec.Name, spec.Duration)
	}
	return nil
}
