// Package ping sends series of ICMP echo requests and accounts for every one of them.
package ping

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

// Conn is a raw ICMP socket, as rawip.Conn is.
type Conn interface {
	Send(payload []byte, to netip.Addr) (time.Time, error)
	Wait(ctx context.Context, deadline time.Time) error
	Drain(handle func(rawip.Packet, time.Time)) error
}

// Options describe a series.
type Options struct {
	To       netip.Addr
	Count    int
	Size     int // payload bytes
	Interval time.Duration
	Timeout  time.Duration
	// Enough, if above 0, ends the series at the first reply to that request or a later one.
	Enough   int
	Progress func(done int) // may be nil
}

// Outcome is what became of a request.
type Outcome string

// The outcomes. Only Replied counts as an answer.
const (
	pending     Outcome = ""
	Replied     Outcome = "replied"
	Lost        Outcome = "lost"
	Late        Outcome = "late"        // the reply came after the timeout
	Unreachable Outcome = "unreachable" // by the node's own routes, or by an ICMP error
	Expired     Outcome = "TTL exceeded"
)

// Probe is one request.
type Probe struct {
	Sent       time.Time
	Outcome    Outcome
	RTT        time.Duration // where Replied
	TTL        int           // of the reply
	Duplicates int
}

// Run sends a series and returns its probes in order. If it ends early, it returns the error and
// the probes before the first one still under way: keeping later replies would understate the loss.
func Run(ctx context.Context, conn Conn, opts Options) ([]Probe, error) {
	s := newSeries(opts)
	for next := time.Now(); ; {
		// The time is read first, so that a reply which is already queued cannot be called lost.
		now := time.Now()
		if err := conn.Drain(s.receive); err != nil {
			return s.probes[:s.settled], err
		}
		if s.settle(now) && opts.Progress != nil {
			opts.Progress(s.settled)
		}
		if opts.Enough > 0 && s.answered >= opts.Enough {
			s.settle(now.Add(opts.Timeout)) // the earlier ones have been overtaken
			return s.probes[:s.answered], nil
		}
		if s.settled == opts.Count {
			return s.probes, nil
		}
		if err := ctx.Err(); err != nil {
			return s.probes[:s.settled], err
		}
		var err error
		if len(s.probes) < opts.Count && !now.Before(next) {
			err = s.send(conn)
			// After a stall, go on from now rather than catch up in a burst.
			if next = next.Add(opts.Interval); next.Before(now) {
				next = now.Add(opts.Interval)
			}
		} else {
			err = conn.Wait(ctx, s.wake(next))
		}
		if err != nil {
			return s.probes[:s.settled], err
		}
	}
}

func (s *series) send(conn Conn) error {
	request, err := s.request()
	if err != nil {
		return err
	}
	probe, err := sendRequest(conn, request, s.To)
	if err == nil {
		s.probes = append(s.probes, probe)
	}
	return err
}

func sendRequest(conn Conn, request []byte, to netip.Addr) (Probe, error) {
	sent, err := conn.Send(request, to)
	probe := Probe{Sent: sent}
	switch {
	case err == nil, errors.Is(err, unix.EAGAIN), errors.Is(err, unix.ENOBUFS):
		// A full queue in the node loses the request as any other queue would.
	case errors.Is(err, unix.ENETUNREACH), errors.Is(err, unix.EHOSTUNREACH), errors.Is(err, unix.ENETDOWN),
		errors.Is(err, unix.EINVAL), errors.Is(err, unix.EACCES), errors.Is(err, unix.EPERM):
		// The last three come from blackhole routes, prohibit routes and the firewall.
		probe.Outcome = Unreachable
	default:
		return probe, fmt.Errorf("ping %s: %w", to, err)
	}
	return probe, nil
}

// wake returns when there is next something to do, given when the next request is due.
func (s *series) wake(next time.Time) time.Time {
	if s.settled == len(s.probes) {
		return next
	}
	expiry := s.probes[s.settled].Sent.Add(s.Timeout)
	if len(s.probes) < s.Count && next.Before(expiry) {
		return next
	}
	return expiry
}
