package wire

import (
	"net/netip"
	"slices"

	"github.com/3drlab/3drlab/internal/mac"
)

// Role is what a node does for a network.
type Role uint8

// The roles.
const (
	Participant Role = iota
	Gateway
	Standby
	Leader
)

func (r Role) String() string {
	if r > Leader {
		return "unknown"
	}
	return [...]string{"participant", "gateway", "standby", "leader"}[r]
}

// Buckets is the number of parts into which node IDs divide a NIB for comparison.
const Buckets = 16

// Digest has a hash of each bucket, salted with the sequence number of its HELLO.
type Digest [Buckets]uint16

// Hello announces a member to its neighbours. A request sent to one of them asks for a reply.
type Hello struct {
	Interval uint8 // the most seconds until the next
	Reply    bool
	Role     Role
	Degree   uint8    // how many neighbours the sender hears on this interface
	MAC      mac.Addr // of the sending interface
	Digest   Digest
	// Heard makes a broadcast the reply to several neighbours at once.
	Heard []netip.Addr
	// Number counts the interface's broadcasts, so that a gap shows a loss.
	Number uint16
	Missed []Missed
	Load   Load
}

// Missed is the share of a neighbour's broadcasts that did not arrive, in 255ths.
type Missed struct {
	From  netip.Addr
	Share uint8
}

// Load says who sends enough to collide with others.
type Load struct {
	Busy          bool
	BusyNeighbors uint8
}

// FailingCost is announced for a link that seems broken. It is then the last resort, both ways.
const FailingCost = 0xffff

// How many addresses fit a Hello.
const (
	MaxHeard  = 256
	MaxMissed = 32
)

const (
	helloSize   = 6
	helloMAC    = 1
	helloDigest = 2
	helloHeard  = 3
	helloMissed = 4
	helloLoad   = 5

	missedSize = 5
)

func (Hello) messageType() uint8 { return typeHello }

func (h Hello) appendTo(b []byte) []byte {
	b = be.AppendUint16(append(b, h.Interval, flag(h.Reply), uint8(h.Role), h.Degree), h.Number)
	digest := make([]byte, 0, 2*Buckets)
	for _, hash := range h.Digest {
		digest = be.AppendUint16(digest, hash)
	}
	b = appendTLV(appendTLV(b, helloMAC, h.MAC[:]), helloDigest, digest)
	if h.Load != (Load{}) {
		b = appendTLV(b, helloLoad, []byte{flag(h.Load.Busy), h.Load.BusyNeighbors})
	}
	var missed []byte
	for _, m := range h.Missed {
		missed = append(appendAddr(missed, m.From), m.Share)
	}
	if missed != nil {
		b = appendTLV(b, helloMissed, missed)
	}
	if len(h.Heard) == 0 {
		return b
	}
	var heard []byte
	for _, addr := range h.Heard {
		heard = appendAddr(heard, addr)
	}
	return appendTLV(b, helloHeard, heard)
}

func decodeHello(b []byte) (Hello, error) {
	if len(b) < helloSize {
		return Hello{}, errTruncated
	}
	h := Hello{Interval: b[0], Reply: b[1] == 1, Role: Role(b[2]), Degree: b[3], Number: be.Uint16(b[4:])}
	err := readTLVs(b[helloSize:], func(kind uint8, value []byte) bool {
		switch kind {
		case helloMAC:
			return copy(h.MAC[:], value) == len(h.MAC)
		case helloDigest:
			if len(value) < 2*Buckets {
				return false
			}
			for i := range h.Digest {
				h.Digest[i] = be.Uint16(value[2*i:])
			}
		case helloLoad:
			if len(value) < 2 {
				return false
			}
			h.Load = Load{value[0] == 1, value[1]}
		case helloMissed:
			if len(value)%missedSize != 0 {
				return false
			}
			for m := range slices.Chunk(value, missedSize) {
				h.Missed = append(h.Missed, Missed{readAddr(m), m[4]})
			}
		case helloHeard:
			if len(value)%4 != 0 {
				return false
			}
			for addr := range slices.Chunk(value, 4) {
				h.Heard = append(h.Heard, readAddr(addr))
			}
		}
		return true
	})
	return h, err
}
