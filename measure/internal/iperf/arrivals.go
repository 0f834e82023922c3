package iperf

import (
	"context"
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

// maxWatched is the most datagrams of a transfer that are watched. Beyond it, the watching would
// cost more processor time than the ends of the transfer are worth.
const maxWatched = 100_000

// arrivals is what the receiving kernel saw of a UDP transfer. iperf3's own figures are skewed at
// both ends: its clock also runs during a round trip of control messages, it may stop before it has
// read the last datagram, and it never counts datagrams lost after the last that arrived.
type arrivals struct {
	port, size  int
	seen        map[uint32]bool // by iperf3's sequence number
	first, last time.Time
}

func (a *arrivals) add(packet rawip.Packet, at time.Time) {
	// The UDP header, then iperf3's seconds, microseconds and sequence number.
	const header, sequenceAt = 8, 16
	udp := packet.Payload
	if len(udp) != header+a.size || len(udp) < sequenceAt+4 || int(binary.BigEndian.Uint16(udp[2:])) != a.port {
		return
	}
	sequence := binary.BigEndian.Uint32(udp[sequenceAt:])
	if a.seen[sequence] {
		return
	}
	if len(a.seen) == 0 {
		a.first = at
	}
	a.seen[sequence], a.last = true, at
}

// watch records arrivals at a node's port until the function that it returns is called, and then
// until none has come for as long as linger.
func watch(ctx context.Context, node Node, port, size int) (finish func(linger time.Duration) (*arrivals, error), err error) {
	file, err := node.Socket(ctx, unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_UDP)
	if err != nil {
		return nil, err
	}
	conn, err := rawip.New(file)
	if err != nil {
		return nil, err
	}
	a := &arrivals{port: port, size: size, seen: map[uint32]bool{}}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan error)
	go func() {
		var err error
		for last := false; !last && err == nil; {
			if err = conn.Wait(ctx, time.Time{}); err == nil {
				last = ctx.Err() != nil
				err = conn.Drain(a.add)
			}
		}
		done <- err
	}()
	return func(linger time.Duration) (*arrivals, error) {
		defer conn.Close()
		cancel()
		err := <-done
		for err == nil && time.Since(a.last) < linger {
			time.Sleep(linger / 10) // the kernel queues and stamps what comes meanwhile
			err = conn.Drain(a.add)
		}
		return a, err
	}, nil
}

// correct replaces iperf3's figures with those of the arrivals, unless the watcher fell behind.
func (a *arrivals) correct(result *Result, r *report, sending float64) {
	received := int64(len(a.seen) * a.size)
	if received < min(r.End.Received.Bytes, r.End.Sent.Bytes) {
		return
	}
	result.Bytes = received
	if span := a.last.Sub(a.first).Seconds(); span > 0 {
		// The first datagram only starts the clock. If the tail was lost, or the datagrams came in
		// a bunch, they still took as long as the sending did.
		result.Goodput = float64(received-int64(a.size)) * 8 / max(span, sending)
	}
}
