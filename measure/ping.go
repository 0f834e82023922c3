package measure

import (
	"context"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/measure/internal/ping"
	"github.com/3drlab/3drlab/measure/internal/rawip"
	"github.com/3drlab/3drlab/measure/internal/results"
)

func (t *taker) pings(ctx context.Context, status *lab.Status) error {
	spec, m := t.spec, t.result
	probes, err := t.probe(ctx, status, ping.Options{Count: spec.Count, Progress: t.advance})
	for _, probe := range probes {
		m.Duplicates += probe.Duplicates
		if probe.Outcome == ping.Replied {
			m.Record(probe.Sent, results.RTT.Is(probe.RTT.Seconds()), results.Loss.Is(0), results.TTL.Is(float64(probe.TTL)))
		} else {
			m.RecordFailure(probe.Sent, results.RTT, string(probe.Outcome), results.Loss.Is(1))
		}
	}
	if err == nil && m.Failed == m.Attempts {
		to, _ := t.target(status)
		return fmt.Errorf("%s got no reply from %s (%s)", spec.From, spec.To, to)
	}
	return err
}

// probe sends a series along the measure's path, with its size, interval and timeout.
func (t *taker) probe(ctx context.Context, status *lab.Status, options ping.Options) (_ []ping.Probe, err error) {
	if options.To, err = t.target(status); err != nil {
		return nil, err
	}
	conn, err := openICMP(ctx, t.lab, t.spec.From)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	options.Size, options.Interval, options.Timeout = t.spec.Size, t.spec.Interval, t.spec.Timeout
	return ping.Run(ctx, conn, options)
}

// target is the address at the far end of the measure's path.
func (t *taker) target(status *lab.Status) (netip.Addr, error) {
	address, err := status.Address(t.spec.From, t.spec.To)
	if err != nil || t.spec.Network == "" {
		return address, err
	}
	to, _ := status.Node(t.spec.To)
	for _, iface := range to.Interfaces {
		if iface.Network == t.spec.Network && iface.Address.IsValid() {
			return iface.Address, nil
		}
	}
	return netip.Addr{}, fmt.Errorf("node %s has no address on %s", t.spec.To, t.spec.Network)
}

func openICMP(ctx context.Context, l *lab.Lab, node string) (*rawip.Conn, error) {
	file, err := l.Socket(ctx, node, unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_ICMP)
	if err != nil {
		return nil, err
	}
	return rawip.New(file)
}
