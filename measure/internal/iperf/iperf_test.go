package iperf

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

const udpReport = `{"end": {
	"sum": {"seconds": 1, "bytes": 1000000, "bits_per_second": 8000000},
	"sum_sent": {"seconds": 1, "bytes": 1000000},
	"sum_received": {"seconds": 2, "bytes": 250000, "jitter_ms": 4, "lost_percent": 0}}}
`

// fakeNode plays both ends of iperf3. Its server takes a second to listen and never exits.
type fakeNode struct {
	reports   []string // what each client prints; after the last, or for "", it hangs
	serverLog []string // what each server prints after it listens

	servers, clients, running atomic.Int32
	listening                 atomic.Bool
}

func (*fakeNode) Socket(_ context.Context, domain, typ, proto int) (*os.File, error) {
	fd, err := unix.Socket(domain, typ|unix.SOCK_CLOEXEC, proto)
	return os.NewFile(uintptr(fd), "socket"), err
}

func nth(texts []string, count *atomic.Int32) string {
	if i := int(count.Add(1)) - 1; i < len(texts) {
		return texts[i]
	}
	return ""
}

func (n *fakeNode) Run(ctx context.Context, stdout, _ io.Writer, _ string, args ...string) error {
	n.running.Add(1)
	defer n.running.Add(-1)
	if slices.Contains(args, "--server") {
		time.Sleep(time.Second)
		n.listening.Store(true)
		defer n.listening.Store(false)
		_, _ = io.WriteString(stdout, "---\nServer lis")
		_, _ = io.WriteString(stdout, "tening on 5201\n"+nth(n.serverLog, &n.servers))
	} else if !n.listening.Load() {
		return errors.New("connection refused")
	} else if text := nth(n.reports, &n.clients); text != "" {
		_, err := io.WriteString(stdout, text)
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

// transfer runs a UDP transfer too large to be watched, so the figures are iperf3's alone.
func (n *fakeNode) transfer(t *testing.T) (result Result, took time.Duration, err error) {
	synctest.Test(t, func(t *testing.T) {
		end := Endpoint{n, netip.MustParseAddr("192.0.2.1")}
		start := time.Now()
		result, err = Transfer{From: end, To: end, UDP: true, Bytes: 1e9, Size: 1000, Deadline: time.Minute}.Run(t.Context())
		took = time.Since(start)
		if left := n.running.Load(); left != 0 {
			t.Errorf("%d processes are left", left)
		}
	})
	return result, took, err
}

func TestFiguresAreTheReceivers(t *testing.T) {
	for name, text := range map[string]string{
		"plain":           udpReport,
		"after a warning": "warning: block size {1472} exceeds the MSS\n" + udpReport,
		"twice":           udpReport + udpReport,
		"with -nan":       strings.Replace(udpReport, `"lost_percent": 0`, "\"lost_percent\":\t-nan", 1),
	} {
		got, _, err := (&fakeNode{reports: []string{text}}).transfer(t)
		if err != nil || got.Goodput != 1e6 || got.Loss != 0.75 || *got.Jitter != 0.004 {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestJitterThatIsNoNumberIsLeftOut(t *testing.T) {
	text := strings.Replace(udpReport, `"jitter_ms": 4`, `"jitter_ms": -nan`, 1)
	if got, _, err := (&fakeNode{reports: []string{text}}).transfer(t); err != nil || got.Jitter != nil {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestFailuresDespiteExitStatusZero(t *testing.T) {
	for text, want := range map[string]string{
		`{"end": {}, "error": "error - the server is busy"}`: "iperf3: the server is busy",
		`{"end": {"sum": {"seconds": 1, "bytes": 9}}}`:       "lacks the receiver's figures",
		strings.Replace(udpReport, "250000", "0", 1):         "too little",
		udpReport[:40]: "unexpected EOF",
		"nonsense":     "no report",
	} {
		if _, _, err := (&fakeNode{reports: []string{text}}).transfer(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestHangingClientEndsAtTheDeadline(t *testing.T) {
	n := &fakeNode{serverLog: []string{"[  5] 0.00-1.00 sec 244 KBytes 2.00 Mbits/sec\n"}}
	_, took, err := n.transfer(t)
	if err == nil || !strings.Contains(err.Error(), "within 1m0s") || took != time.Minute || n.clients.Load() != 1 {
		t.Errorf("%v after %v and %d clients", err, took, n.clients.Load())
	}
}

func TestLostSetUpIsRepeatedOnAFreshServer(t *testing.T) {
	// First the client's datagram is lost, then the server's answer.
	n := &fakeNode{
		reports:   []string{"", "", udpReport},
		serverLog: []string{"", "[  5] 0.00-1.00 sec  0.00 Bytes  0.00 bits/sec\n"},
	}
	if got, _, err := n.transfer(t); err != nil || got.Restarts != 2 || n.servers.Load() != 3 {
		t.Errorf("got %+v, %v with %d servers", got, err, n.servers.Load())
	}
}

func TestArrivalsCorrectTheEnds(t *testing.T) {
	a := &arrivals{port: 5201, size: 1000, seen: map[uint32]bool{}}
	arrive := func(port uint16, size int, sequence uint32, ms int64) {
		udp := make([]byte, 8+max(size, 12))
		binary.BigEndian.PutUint16(udp[2:], port)
		binary.BigEndian.PutUint32(udp[16:], sequence)
		a.add(rawip.Packet{Payload: udp[:8+size]}, time.UnixMilli(ms))
	}
	arrive(5201, 4, 0, 0) // set-up
	for i := range 90 {   // 1 Mbit/s, and the last ten are lost
		arrive(5201, 1000, uint32(i+1), int64(100+8*i))
	}
	arrive(5201, 1000, 90, 2000) // a duplicate
	arrive(5202, 1000, 91, 2000) // another flow
	var r report
	r.End.Sent, r.End.Received = &sum{Seconds: 0.1, Bytes: 100_000}, &sum{Seconds: 1.2, Bytes: 89_000}
	transfer := Transfer{UDP: true, Size: 1000}
	if got, err := transfer.result(&r, a); err != nil || math.Abs(got.Goodput-1e6) > 1 || got.Loss != 0.1 {
		t.Errorf("got %+v, %v", got, err)
	}
	r.End.Received.Bytes = 95_000
	if got, err := transfer.result(&r, a); err != nil || got.Goodput != got.Reported || got.Loss != 0.05 {
		t.Errorf("a watcher that missed datagrams gave %+v, %v", got, err)
	}
}

func TestDamagedReportsGiveFiniteFiguresOrErrors(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		from := rapid.IntRange(0, len(udpReport)).Draw(t, "from")
		to := min(from+rapid.IntRange(0, 8).Draw(t, "length"), len(udpReport))
		patch := rapid.SampledFrom([]string{"", "0", "-nan", "inf", "null", "}", "\n{"}).Draw(t, "patch")
		r, err := parseReport([]byte(udpReport[:from] + patch + udpReport[to:]))
		if err != nil {
			return
		}
		got, _ := Transfer{UDP: true, Size: 1000}.result(r, nil)
		if total := got.Goodput + got.Loss; math.IsNaN(total) || math.IsInf(total, 0) {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestParseVersion(t *testing.T) {
	for version, want := range map[string]bool{"3.9": false, "3.10.1": false, "3.11": true, "3.17.1+": true} {
		if got, usable := ParseVersion("iperf " + version + " (cJSON 1.7.15)\n"); got != version || usable != want {
			t.Errorf("%s gave %q, %v", version, got, usable)
		}
	}
}
