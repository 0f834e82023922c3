package ping

import (
	"context"
	"math"
	"net/netip"
	"slices"
	"time"
)

// Reach sends a request before each of the waits, until any of them is answered, however late. It
// returns Replied, or else the most telling outcome. It calls tried after each try in vain.
func Reach(ctx context.Context, conn Conn, to netip.Addr, waits []time.Duration, tried func()) (Outcome, error) {
	s := newSeries(Options{To: to, Size: 8, Timeout: math.MaxInt64})
	outcome := Lost
	for try, wait := range waits {
		if err := s.send(conn); err != nil {
			return outcome, err
		}
		for end := time.Now().Add(wait); ; {
			over := !time.Now().Before(end)
			if err := conn.Drain(s.receive); err != nil {
				return outcome, err
			}
			if slices.ContainsFunc(s.probes, func(p Probe) bool { return p.Outcome == Replied }) {
				return Replied, nil
			}
			if refusal := s.probes[try].Outcome; refusal != pending {
				outcome, over = refusal, true
			}
			if over {
				break
			}
			if err := conn.Wait(ctx, end); err != nil {
				return outcome, err
			}
			if err := ctx.Err(); err != nil {
				return outcome, err
			}
		}
		tried()
	}
	return outcome, nil
}
