package ping

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

// series matches ICMP messages to requests. A raw socket sees all of a node's ICMP, so a random
// identifier, first sequence number and payload tell this series from any other.
type series struct {
	Options
	id, firstSeq uint16
	payload      []byte
	probes       []Probe
	settled      int // the probes before this one have an outcome
	answered     int // the probes up to the latest that was replied to
}

func newSeries(opts Options) *series {
	s := &series{Options: opts, id: uint16(rand.Uint32()), firstSeq: uint16(rand.Uint32())}
	s.payload = make([]byte, opts.Size)
	for i := range s.payload {
		s.payload[i] = byte(rand.Uint32())
	}
	return s
}

func (s *series) nextSeq() uint16 { return s.firstSeq + uint16(len(s.probes)) }

func (s *series) request() ([]byte, error) {
	echo := &icmp.Echo{ID: int(s.id), Seq: int(s.nextSeq()), Data: s.payload}
	return (&icmp.Message{Type: ipv4.ICMPTypeEcho, Body: echo}).Marshal(nil)
}

// find returns the probe that an echo header names: the latest, once sequence numbers wrap.
func (s *series) find(header []byte) *Probe {
	if len(header) < 8 || binary.BigEndian.Uint16(header[4:]) != s.id {
		return nil
	}
	age := s.age(header)
	if age >= len(s.probes) {
		return nil
	}
	return &s.probes[len(s.probes)-1-age]
}

// age is how many requests were sent after the one that an echo header names.
func (s *series) age(header []byte) int {
	return int(s.nextSeq() - 1 - binary.BigEndian.Uint16(header[6:]))
}

func (s *series) receive(packet rawip.Packet, at time.Time) {
	message := packet.Payload
	if len(message) < 8 {
		return
	}
	switch ipv4.ICMPType(message[0]) {
	case ipv4.ICMPTypeEchoReply:
		if probe := s.find(message); probe != nil && packet.From == s.To && bytes.Equal(message[8:], s.payload) {
			if s.replied(probe, at); probe.Outcome == Replied && probe.Duplicates == 0 {
				probe.TTL, s.answered = packet.TTL, max(s.answered, len(s.probes)-s.age(message))
			}
		}
	case ipv4.ICMPTypeDestinationUnreachable:
		s.refused(message[8:], Unreachable)
	case ipv4.ICMPTypeTimeExceeded:
		s.refused(message[8:], Expired)
	}
}

func (s *series) replied(probe *Probe, at time.Time) {
	// The kernel stamps by the wall clock. Should that have been stepped, use the monotonic one.
	rtt := at.Sub(probe.Sent)
	if elapsed := time.Since(probe.Sent); rtt < 0 || rtt > elapsed {
		rtt = elapsed
	}
	switch {
	case probe.Outcome == Replied || probe.Outcome == Late:
		probe.Duplicates++
	case rtt > s.Timeout:
		probe.Outcome = Late
	default:
		probe.Outcome, probe.RTT = Replied, rtt
	}
}

// refused handles an ICMP error, which quotes the start of the packet that caused it.
func (s *series) refused(quoted []byte, outcome Outcome) {
	request, ok := rawip.Parse(quoted)
	if !ok || request.Protocol != unix.IPPROTO_ICMP || request.To != s.To {
		return
	}
	probe := s.find(request.Payload)
	if probe == nil || ipv4.ICMPType(request.Payload[0]) != ipv4.ICMPTypeEcho {
		return
	}
	if probe.Outcome == pending || probe.Outcome == Lost {
		probe.Outcome = outcome
	}
}

// settle gives up on overdue probes, and reports whether any more are settled.
func (s *series) settle(now time.Time) bool {
	before := s.settled
	for ; s.settled < len(s.probes); s.settled++ {
		if probe := &s.probes[s.settled]; probe.Outcome == pending {
			if now.Sub(probe.Sent) < s.Timeout {
				break
			}
			probe.Outcome = Lost
		}
	}
	return s.settled > before
}
