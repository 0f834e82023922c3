package wire

import (
	"net/netip"
	"slices"

	"github.com/3drlab/3drlab/internal/mac"
)

// Leave tells the Leader that a node is going. The reply is for everyone.
type Leave struct {
	Network NetworkID
	Reply   bool
	Status  Status
	Leaver  mac.Addr // its node ID
}

const (
	leaveSize   = 10
	leaveLeaver = 1
)

func (Leave) messageType() uint8 { return typeLeave }

func (l Leave) appendTo(b []byte) []byte {
	return appendTLV(append(append(b, l.Network[:]...), flag(l.Reply), uint8(l.Status), 0, 0), leaveLeaver, l.Leaver[:])
}

func decodeLeave(b []byte) (Leave, error) {
	if len(b) < leaveSize {
		return Leave{}, errTruncated
	}
	l := Leave{Network: NetworkID(b), Reply: b[6] == 1, Status: Status(b[7])}
	err := readTLVs(b[leaveSize:], func(kind uint8, value []byte) bool {
		return kind != leaveLeaver || copy(l.Leaver[:], value) == len(l.Leaver)
	})
	return l, err
}

// Lease is an interface's right to an address.
type Lease struct {
	Owner mac.Addr // the interface
	Node  mac.Addr
	Addr  netip.Addr
	// Lapsed leases are of nodes that have left, or have long been away.
	Lapsed bool
}

// NewLeader offers a node the role of standby and brings it the leases, or answers.
type NewLeader struct {
	Network NetworkID
	Reply   bool
	Status  Status
	// HandIn reverses it: a former Leader or standby brings its leases to the Leader.
	HandIn bool
	To     mac.Addr // a node ID, since addresses may be in dispute
	Leases []Lease
}

// MaxLeases is how many a NewLeader takes.
const MaxLeases = 64

const (
	newLeaderSize   = 12
	newLeaderTo     = 1
	newLeaderLeases = 2
	leaseSize       = 17
)

func (NewLeader) messageType() uint8 { return typeNewLeader }

func (n NewLeader) appendTo(b []byte) []byte {
	b = append(append(b, n.Network[:]...), flag(n.Reply), uint8(n.Status), flag(n.HandIn), 0, 0, 0)
	b = appendTLV(b, newLeaderTo, n.To[:])
	if len(n.Leases) == 0 {
		return b
	}
	var list []byte
	for _, l := range n.Leases {
		list = append(appendAddr(append(append(list, l.Owner[:]...), l.Node[:]...), l.Addr), flag(l.Lapsed))
	}
	return appendTLV(b, newLeaderLeases, list)
}

func decodeNewLeader(b []byte) (NewLeader, error) {
	if len(b) < newLeaderSize {
		return NewLeader{}, errTruncated
	}
	n := NewLeader{Network: NetworkID(b), Reply: b[6] == 1, Status: Status(b[7]), HandIn: b[8] == 1}
	err := readTLVs(b[newLeaderSize:], func(kind uint8, value []byte) bool {
		switch kind {
		case newLeaderTo:
			return copy(n.To[:], value) == len(n.To)
		case newLeaderLeases:
			if len(value)%leaseSize != 0 {
				return false
			}
			for l := range slices.Chunk(value, leaseSize) {
				n.Leases = append(n.Leases, Lease{mac.Addr(l), mac.Addr(l[6:]), readAddr(l[12:]), l[16] == 1})
			}
		}
		return true
	})
	return n, err
}

// Claim is what decides between two Leaders.
type Claim struct {
	Node    mac.Addr
	Founder bool // it was told to start the network, and did not take over
}

// Beats reports whether c's node stays Leader when it meets other's.
func (c Claim) Beats(other Claim) bool {
	if c.Founder != other.Founder {
		return c.Founder
	}
	return c.Node.Compare(other.Node) < 0
}

// Mark stands for a name or a MAC in a policy: the first bytes of its SHA-256.
type Mark [6]byte

// Office is what a Leader adds to its profile. The lists follow on the profile's later pages.
type Office struct {
	Founder    bool
	Standby    mac.Addr
	MaxMembers uint32
	// Marks is the length of both lists together, which tells whether all pages have arrived.
	Marks       uint16
	Allow, Deny []Mark
}

// MarksPerPage is how many fit one Record.
const MarksPerPage = 200

const officeSize = 13

func (o Office) appendTo(b []byte) []byte {
	if o.Founder || o.Standby != (mac.Addr{}) || o.MaxMembers != 0 || o.Marks != 0 {
		value := append([]byte{flag(o.Founder)}, o.Standby[:]...)
		b = appendTLV(b, factOffice, be.AppendUint16(be.AppendUint32(value, o.MaxMembers), o.Marks))
	}
	return appendMarks(appendMarks(b, factAllow, o.Allow), factDeny, o.Deny)
}

func appendMarks(b []byte, kind uint8, marks []Mark) []byte {
	if len(marks) == 0 {
		return b
	}
	var list []byte
	for _, mark := range marks {
		list = append(list, mark[:]...)
	}
	return appendTLV(b, kind, list)
}

// add reports whether the value is well formed.
func (o *Office) add(kind uint8, value []byte) bool {
	if kind == factOffice {
		if len(value) < officeSize {
			return false
		}
		o.Founder, o.Standby, o.MaxMembers, o.Marks = value[0] == 1, mac.Addr(value[1:]), be.Uint32(value[7:]), be.Uint16(value[11:])
		return true
	}
	if len(value)%len(Mark{}) != 0 {
		return false
	}
	list := &o.Allow
	if kind == factDeny {
		list = &o.Deny
	}
	for mark := range slices.Chunk(value, len(Mark{})) {
		*list = append(*list, Mark(mark))
	}
	return true
}
