package measure

import (
	"context"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/measure/internal/ping"
	"github.com/3drlab/3drlab/measure/internal/rawip"
	"github.com/3drlab/3drlab/measure/internal/results"
)

func (t *taker) pings(ctx context.Context, status *lab.Status) error {
	spec, m := t.spec, t.result
	to, err := status.Address(spec.From, spec.To)
	if err != nil {
		return err
	}
	conn, err := openICMP(ctx, t.lab, spec.From)
	if err != nil {
		return err
	}
	defer conn.Close()
	probes, err := ping.Run(ctx, conn, ping.Options{
		To: to, Count: spec.Count, Size: spec.Size, Interval: spec.Interval, Timeout: spec.Timeout, Progress: t.advance,
	})
	for _, probe := range probes {
		m.Duplicates += probe.Duplicates
		if probe.Outcome == ping.Replied {
			m.Record(probe.Sent, results.RTT.Is(probe.RTT.Seconds()), results.Loss.Is(0))
		} else {
			m.RecordFailure(probe.Sent, results.RTT, string(probe.Outcome), results.Loss.Is(1))
		}
	}
	if err == nil && m.Failed == m.Attempts {
		return fmt.Errorf("%s got no reply from %s (%s)", spec.From, spec.To, to)
	}
	return err
}

func openICMP(ctx context.Context, l *lab.Lab, node string) (*rawip.Conn, error) {
	file, err := l.Socket(ctx, node, unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_ICMP)
	if err != nil {
		return nil, err
	}
	return rawip.New(file)
}
