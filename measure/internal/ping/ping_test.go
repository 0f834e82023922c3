package ping

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

const ms = time.Millisecond

var target = netip.MustParseAddr("192.0.2.2")

// network is a Conn whose answer function decides the fate of each request.
type network struct {
	answer func(index int, request []byte) error
	sent   int
	queue  []delivery // in order of arrival
}

type delivery struct {
	at      time.Time
	message []byte
}

func (n *network) deliver(after time.Duration, message []byte) {
	n.queue = append(n.queue, delivery{time.Now().Add(after), message})
	slices.SortStableFunc(n.queue, func(a, b delivery) int { return a.at.Compare(b.at) })
}

func (n *network) Send(request []byte, _ netip.Addr) (time.Time, error) {
	n.sent++
	return time.Now(), n.answer(n.sent-1, request)
}

func (n *network) Wait(ctx context.Context, deadline time.Time) error {
	if len(n.queue) > 0 && n.queue[0].at.Before(deadline) {
		deadline = n.queue[0].at
	}
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(deadline) + 3*ms): // a busy machine wakes late
	}
	return nil
}

func (n *network) Drain(handle func(rawip.Packet, time.Time)) error {
	for ; len(n.queue) > 0 && !n.queue[0].at.After(time.Now()); n.queue = n.queue[1:] {
		handle(rawip.Packet{From: target, Payload: n.queue[0].message}, n.queue[0].at)
	}
	return nil
}

func reply(request []byte) []byte { return append([]byte{0}, request[1:]...) }

func icmpError(kind byte, request []byte) []byte {
	header := []byte{0x45, 9: unix.IPPROTO_ICMP, 15: 0}
	return slices.Concat([]byte{kind, 7: 0}, header, target.AsSlice(), request[:8])
}

func TestEveryRequestIsAccountedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &network{}
		n.answer = func(index int, request []byte) error {
			switch index {
			case 0:
				n.deliver(99*ms, reply(request)) // in time, though read after the timeout
			case 1:
				n.deliver(10*ms, reply(request))
				n.deliver(20*ms, reply(request))
			case 2:
				n.deliver(150*ms, reply(request))
			case 3:
				n.deliver(ms, icmpError(3, request))
			case 4:
				n.deliver(ms, icmpError(11, request))
			case 5:
				return unix.ENETUNREACH
			case 6: // another prober's replies, and the request itself
				otherID, otherPayload := reply(request), reply(request)
				otherID[4]++
				otherPayload[8]++
				n.deliver(ms, otherID)
				n.deliver(ms, otherPayload)
				n.deliver(ms, request)
			}
			return nil
		}
		got, err := Run(t.Context(), n, Options{To: target, Count: 7, Size: 8, Interval: 50 * ms, Timeout: 100 * ms})
		for i := range got {
			got[i].Sent = time.Time{}
		}
		want := []Probe{
			{Outcome: Replied, RTT: 99 * ms}, {Outcome: Replied, RTT: 10 * ms, Duplicates: 1}, {Outcome: Late},
			{Outcome: Unreachable}, {Outcome: Expired}, {Outcome: Unreachable}, {Outcome: Lost},
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v, %v\nwant %v", got, err, want)
		}
	})
}

func TestSequenceNumbersWrap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &network{}
		n.answer = func(_ int, request []byte) error { n.deliver(25*ms, reply(request)); return nil }
		got, err := Run(t.Context(), n, Options{To: target, Count: 66_000, Interval: 10 * ms, Timeout: time.Second})
		if err != nil || len(got) != 66_000 || slices.ContainsFunc(got, func(p Probe) bool { return p.RTT != 25*ms }) {
			t.Errorf("%d probes, not all of 25 ms: %v", len(got), err)
		}
	})
}

func TestInterruptionInventsNoLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &network{}
		n.answer = func(_ int, request []byte) error { n.deliver(250*ms, reply(request)); return nil }
		ctx, cancel := context.WithTimeout(t.Context(), 480*ms)
		defer cancel()
		got, err := Run(ctx, n, Options{To: target, Count: 50, Interval: 100 * ms, Timeout: time.Second})
		if !errors.Is(err, context.DeadlineExceeded) || len(got) != 3 || got[2].Outcome != Replied {
			t.Errorf("got %v, %v; want three replies", got, err)
		}
	})
}

func TestDamagedMessagesAreNoReplies(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := newSeries(Options{To: target, Size: 16, Timeout: time.Hour})
		request, _ := s.request()
		s.probes = []Probe{{Sent: time.Now()}}
		message := rapid.SampledFrom([][]byte{reply(request), icmpError(3, request)}).Draw(t, "message")
		message = message[:rapid.IntRange(1, len(message)-1).Draw(t, "length")]
		message[rapid.IntRange(0, len(message)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "value")
		s.receive(rawip.Packet{From: target, Payload: message}, time.Now())
		if s.probes[0].Outcome == Replied {
			t.Fatalf("%x passed for a reply", message)
		}
	})
}
