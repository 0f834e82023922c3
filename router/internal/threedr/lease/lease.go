// Package lease is the Leader's record of which interface has which address.
package lease

import (
	"encoding/binary"
	"maps"
	"net/netip"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

const (
	maxLeases = 1 << 14
	// An address that was granted but never announced may go to another after this long.
	claimWithin = time.Minute
)

type lease struct {
	addr    netip.Addr
	granted time.Time
	inUse   bool
}

// Table hands out addresses that are unique across all ranges, even ranges that overlap.
type Table struct {
	leases map[mac.Addr]lease
	taken  map[netip.Addr]bool
}

// NewTable returns a Table that never grants the reserved addresses.
func NewTable(reserved []netip.Addr) *Table {
	t := &Table{leases: map[mac.Addr]lease{}, taken: map[netip.Addr]bool{}}
	for _, addr := range reserved {
		t.taken[addr] = true
	}
	return t
}

// Grant returns owner's address in subnet: the one it had, or else the first free one from that
// which its MAC gives. It returns false when there is none.
func (t *Table) Grant(owner mac.Addr, subnet netip.Prefix, now time.Time) (netip.Prefix, bool) {
	old, returning := t.leases[owner]
	if returning && subnet.Contains(old.addr) {
		old.granted = now
		t.leases[owner] = old
		return netip.PrefixFrom(old.addr, subnet.Bits()), true
	}
	addr, ok := t.free(owner, subnet)
	if !ok {
		t.reclaim(now)
		if addr, ok = t.free(owner, subnet); !ok {
			return netip.Prefix{}, false
		}
	}
	t.record(owner, lease{addr: addr, granted: now})
	return netip.PrefixFrom(addr, subnet.Bits()), true
}

// Observe notes that owner announces addr. This is how a restarted Leader learns its leases again.
func (t *Table) Observe(owner mac.Addr, addr netip.Addr) {
	if t.leases[owner].addr == addr || !t.taken[addr] && len(t.leases) < maxLeases {
		t.record(owner, lease{addr: addr, inUse: true})
	}
}

func (t *Table) record(owner mac.Addr, l lease) {
	delete(t.taken, t.leases[owner].addr)
	t.leases[owner] = l
	t.taken[l.addr] = true
}

func (t *Table) reclaim(now time.Time) {
	maps.DeleteFunc(t.leases, func(_ mac.Addr, l lease) bool {
		if l.inUse || now.Sub(l.granted) < claimWithin {
			return false
		}
		delete(t.taken, l.addr)
		return true
	})
}

func (t *Table) free(owner mac.Addr, subnet netip.Prefix) (netip.Addr, bool) {
	if !subnet.IsValid() || !subnet.Addr().Is4() || len(t.leases) >= maxLeases {
		return netip.Addr{}, false
	}
	base := binary.BigEndian.Uint32(subnet.Masked().Addr().AsSlice())
	hostBits := 32 - subnet.Bits()
	mask := uint32(1<<hostBits - 1)
	first := hostPart(owner, hostBits)
	for step := range uint64(mask) + 1 {
		host := (first + uint32(step)) & mask
		if hostBits > 1 && (host == 0 || host == mask) {
			continue
		}
		var bytes [4]byte
		binary.BigEndian.PutUint32(bytes[:], base|host)
		if addr := netip.AddrFrom4(bytes); !t.taken[addr] {
			return addr, true
		}
	}
	return netip.Addr{}, false
}

// hostPart folds a MAC into the fewest whole bytes that fill hostBits.
func hostPart(owner mac.Addr, hostBits int) uint32 {
	a, b, c, d := owner[2], owner[3], owner[4], owner[5]
	parts := []byte{b, c, d}
	if hostBits <= 8 {
		parts = []byte{b ^ c ^ d}
	} else if hostBits <= 16 {
		parts = []byte{a ^ b, c ^ d}
	}
	var host uint32
	for _, part := range parts {
		host = host<<8 | uint32(min(part, 0xfe))
	}
	return host
}
