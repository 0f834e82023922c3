// Package iperf makes one TCP or UDP transfer between two nodes with iperf3.
package iperf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strconv"
	"time"
)

// Program is the name of the iperf3 executable.
const Program = "iperf3"

const (
	connectTimeout = 8 * time.Second // room for three lost SYNs
	firstPatience  = 4 * time.Second // for the first data of a UDP transfer
	// stragglerGap is the silence that ends a UDP transfer whose closing message overtook its data.
	stragglerGap = 500 * time.Millisecond
	tcpBlock     = 128 << 10 // what iperf3 writes at a time
)

// Node is a host that runs iperf3.
type Node interface {
	// Run runs a program to its end, and kills it when ctx ends.
	Run(ctx context.Context, stdout, stderr io.Writer, name string, args ...string) error
	Socket(ctx context.Context, domain, typ, proto int) (*os.File, error)
}

// Endpoint is a node, and the address at which the other end reaches it.
type Endpoint struct {
	Node    Node
	Address netip.Addr
}

// Transfer describes a transfer. Either Bytes or Duration bounds it.
type Transfer struct {
	From, To Endpoint
	UDP      bool
	Bytes    int64
	Duration time.Duration // for TCP, in whole seconds
	Rate     int64         // offered bit/s; 0 for TCP is unlimited
	Size     int           // of a datagram; for TCP, of a write, with 0 for the default
	Deadline time.Duration // for everything, set-up included
	Crowded  bool          // other flows may fill the queues on its way
	Outbound bool          // NAT lets only From open a connection
}

// Result is what the receiver got.
type Result struct {
	Bytes    int64
	Goodput  float64  // bit/s
	Reported float64  // bit/s by iperf3's receiver; for TCP, the same as Goodput
	Offered  float64  // UDP: the bit/s that the sender handed to its kernel
	Loss     float64  // UDP: the share of the datagrams sent that did not arrive
	Jitter   *float64 // UDP: seconds; nil where iperf3 has no figure
	Restarts int      // UDP: set-ups that had to be repeated
}

var errNoData = errors.New("no data flowed after iperf3's set-up")

// Run makes the transfer. No process of it is left when Run returns.
func (t Transfer) Run(ctx context.Context) (Result, error) {
	if t.UDP && t.Duration%time.Second != 0 {
		t.Bytes = max(int64(t.plannedBytes()), 1) // iperf3 counts only whole seconds
	}
	// iperf3's client can wait for ever on a link that has gone.
	ctx, cancel := context.WithTimeoutCause(ctx, t.Deadline, fmt.Errorf("not finished within %v", t.Deadline))
	defer cancel()
	for restarts := 0; ; restarts++ {
		result, err := t.attempt(ctx, firstPatience<<restarts)
		if err != nil && ctx.Err() != nil {
			return Result{Restarts: restarts}, context.Cause(ctx)
		}
		if !errors.Is(err, errNoData) {
			result.Restarts = restarts
			return result, err
		}
	}
}

// reversed says that the client receives. The client ends the test, and a sending one does so as
// soon as its last byte is in the socket's buffer, when much of a short transfer is yet to travel.
func (t Transfer) reversed() bool { return !t.UDP && t.Bytes > 0 }

func (t Transfer) attempt(ctx context.Context, patience time.Duration) (Result, error) {
	if t.reversed() && t.Outbound {
		return t.sendOutbound(ctx)
	}
	clientEnd, serverEnd := t.From, t.To
	if t.reversed() {
		clientEnd, serverEnd = t.To, t.From
	}
	server, err := startServer(ctx, serverEnd)
	if err != nil {
		return Result{}, err
	}
	defer server.stop()
	args := t.arguments(serverEnd.Address, server.port)
	if t.Crowded {
		dataPort, err := freePort(ctx, clientEnd.Node)
		if err != nil {
			return Result{}, err
		}
		args = append(args, "--cport", strconv.Itoa(dataPort))
		defer expedite(ctx, clientEnd.Node, serverEnd.Node, server.port, dataPort)()
	}

	finish := func(time.Duration) (*arrivals, error) { return nil, nil }
	if t.UDP && t.plannedBytes()/float64(t.Size) <= maxWatched {
		if finish, err = watch(ctx, t.To.Node, server.port, t.Size); err != nil {
			return Result{}, err
		}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if t.UDP {
		// Set-up sends one datagram each way and never repeats it.
		go func() {
			select {
			case <-time.After(patience):
				cancel(errNoData)
			case <-server.flowing:
			case <-ctx.Done():
			}
		}()
	}
	r, err := runClient(ctx, clientEnd.Node, args)
	var linger time.Duration
	if t.Crowded && err == nil {
		linger = stragglerGap
	}
	seen, watchErr := finish(linger)
	if err := errors.Join(err, watchErr); err != nil {
		return Result{}, err
	}
	return t.result(r, seen)
}

func (t Transfer) plannedBytes() float64 {
	if t.Bytes > 0 {
		return float64(t.Bytes)
	}
	return float64(t.Rate) / 8 * t.Duration.Seconds()
}

func (t Transfer) arguments(server netip.Addr, port int) []string {
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	args := []string{
		"--client", server.String(), "--port", strconv.Itoa(port), "--json",
		"--connect-timeout", number(connectTimeout.Milliseconds()), "--bitrate", number(t.Rate),
	}
	if t.Bytes > 0 {
		// From 3.16, iperf3 may notice the end only when it next reports.
		args = append(args, "--bytes", number(t.Bytes), "--interval", "0.1")
	} else {
		args = append(args, "--time", number(int64(t.Duration/time.Second)))
	}
	if t.UDP {
		args = append(args, "--udp")
	}
	if t.reversed() {
		args = append(args, "--reverse")
	}
	if size := t.blockSize(); size > 0 {
		args = append(args, "--length", number(size))
	}
	return args
}

// blockSize is what iperf3 writes at a time, or 0 for its default. It sends only whole blocks and
// paces by them, so the default would overshoot a small transfer and make a slow one lumpy.
func (t Transfer) blockSize() int64 {
	if t.Size > 0 {
		return int64(t.Size)
	}
	size := int64(tcpBlock)
	if t.Rate > 0 {
		size = min(size, max(t.Rate/8/100, 128))
	}
	if t.Bytes > 0 {
		blocks := (t.Bytes + size - 1) / size
		size = (t.Bytes + blocks - 1) / blocks
	}
	if size == tcpBlock {
		return 0
	}
	return size
}

func runClient(ctx context.Context, node Node, args []string) (*report, error) {
	var stdout, stderr bytes.Buffer
	exit := node.Run(ctx, &stdout, &stderr, Program, args...)
	r, err := parseReport(stdout.Bytes())
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, errNoReport):
		return nil, explain(exit, stderr.String())
	}
	return r, err
}

func (t Transfer) result(r *report, seen *arrivals) (Result, error) {
	received := r.End.Received
	rate := float64(received.Bytes) * 8 / received.Seconds
	result := Result{Bytes: received.Bytes, Goodput: rate, Reported: rate}
	if seen != nil {
		seen.correct(&result, r, t.sendingTime(r.End.Sent))
	}
	if result.Goodput == 0 {
		return Result{}, errors.New("the receiver got too little to measure")
	}
	if t.UDP {
		sent := max(r.End.Sent.Bytes, result.Bytes)
		if seconds := t.sendingTime(r.End.Sent); seconds > 0 {
			result.Offered = float64(sent-int64(t.Size)) * 8 / seconds // the first datagram only starts the clock
		} else if seconds := r.End.Sent.Seconds; seconds > 0 {
			result.Offered = float64(sent) * 8 / seconds
		}
		result.Loss = float64(sent-result.Bytes) / float64(sent)
		if received.JitterMS != nil && received.Bytes > int64(t.Size) {
			result.Jitter = new(*received.JitterMS / 1000)
		}
	}
	return result, nil
}

// sendingTime is the seconds from a UDP sender's first datagram to its last, or 0 if it sent just one.
// iperf3's own time runs on after the last for up to one gap of its pacing, which at a low rate is
// a large share of the whole.
func (t Transfer) sendingTime(sent *sum) float64 {
	gaps := sent.Bytes/int64(t.Size) - 1
	if gaps < 1 {
		return 0
	}
	gap := float64(t.Size) * 8 / float64(t.Rate)
	return min(sent.Seconds, max(float64(gaps)*gap, sent.Seconds-gap))
}
