package wifix

import (
	"encoding/binary"

	"github.com/3drlab/3drlab/internal/mac"
)

const (
	refreshType = 0x88b6
	version     = 1
	refreshSize = 12
	maxHops     = 250
)

// label is a place in the tree. It only ever improves, and a parent's is better than its child's.
type label struct {
	round uint32
	hops  uint8
}

// ahead is by how many rounds l is newer. Rounds wrap.
func (l label) ahead(of label) int { return int(int32(l.round - of.round)) }

func (l label) better(than label) bool {
	return l.ahead(than) > 0 || l.round == than.round && l.hops < than.hops
}

// refresh is a Topology Refresh. The root's names no parent.
type refresh struct {
	label
	parent mac.Addr
}

func (r refresh) encode() []byte {
	return append(binary.BigEndian.AppendUint32([]byte{version, r.hops}, r.round), r.parent[:]...)
}

// decode allows padding.
func decode(data []byte) (r refresh, ok bool) {
	if len(data) < refreshSize || data[0] != version {
		return r, false
	}
	r = refresh{label{binary.BigEndian.Uint32(data[2:]), data[1]}, mac.Addr(data[6:])}
	return r, r.hops <= maxHops && !r.parent.IsGroup() && (r.hops == 0) == (r.parent == mac.Addr{})
}
