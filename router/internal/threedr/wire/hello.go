package wire

import "github.com/3drlab/3drlab/internal/mac"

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
	MAC      mac.Addr // of the sending interface
	Digest   Digest
}

const (
	helloSize   = 6
	helloMAC    = 1
	helloDigest = 2
)

func (Hello) messageType() uint8 { return typeHello }

func (h Hello) appendTo(b []byte) []byte {
	b = append(b, h.Interval, flag(h.Reply), uint8(h.Role), 0, 0, 0)
	digest := make([]byte, 0, 2*Buckets)
	for _, hash := range h.Digest {
		digest = be.AppendUint16(digest, hash)
	}
	return appendTLV(appendTLV(b, helloMAC, h.MAC[:]), helloDigest, digest)
}

func decodeHello(b []byte) (Hello, error) {
	if len(b) < helloSize {
		return Hello{}, errTruncated
	}
	h := Hello{Interval: b[0], Reply: b[1] == 1, Role: Role(b[2])}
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
		}
		return true
	})
	return h, err
}
