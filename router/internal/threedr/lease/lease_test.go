package lease

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

var start = time.Unix(0, 0)

func TestAddressesFollowFromTheMAC(t *testing.T) {
	for _, c := range []struct {
		owner        mac.Addr
		subnet, want string
	}{
		{mac.Addr{2, 0, 1, 2, 4, 8}, "10.0.0.0/8", "10.2.4.8/8"},
		{mac.Addr{2, 0, 1, 2, 4, 8}, "10.1.0.0/16", "10.1.3.12/16"},
		{mac.Addr{2, 0, 1, 2, 4, 8}, "10.1.2.0/24", "10.1.2.14/24"},
		{mac.Addr{2, 0, 0xf0, 0x0f, 0, 1}, "10.1.0.0/16", "10.1.254.1/16"},
		{mac.Addr{2, 0, 0, 0, 0, 0}, "10.1.2.0/24", "10.1.2.1/24"},
	} {
		if got, _ := NewTable(nil).Grant(wire.Lease{Owner: c.owner}, netip.MustParsePrefix(c.subnet), start); got.String() != c.want {
			t.Errorf("%s in %s has %s, not %s", c.owner, c.subnet, got, c.want)
		}
	}
}

func TestARangeIsUsedUpWithoutCollisions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		subnet := netip.PrefixFrom(netip.MustParseAddr("10.0.0.0"), rapid.IntRange(26, 30).Draw(t, "bits"))
		reserved := netip.MustParseAddr("10.0.0.1")
		room := 1<<(32-subnet.Bits()) - 3
		table := NewTable([]netip.Addr{reserved})
		taken := map[netip.Addr]bool{reserved: true, subnet.Addr(): true}
		for i, owner := range rapid.SliceOfNDistinct(rapid.Make[mac.Addr](), room+1, room+1, rapid.ID).Draw(t, "owners") {
			got, ok := table.Grant(wire.Lease{Owner: owner}, subnet, start)
			if again, _ := table.Grant(wire.Lease{Owner: owner}, subnet, start); ok != (i < room) || again != got {
				t.Fatalf("number %d of %d got %v, then %v", i+1, room, got, again)
			}
			if ok && (taken[got.Addr()] || !subnet.Contains(got.Addr().Next())) {
				t.Fatalf("%v is not free", got)
			}
			taken[got.Addr()] = true
		}
	})
}

func TestAFullRangeReusesLapsedAddressesUnusedOnesFirst(t *testing.T) {
	subnet := netip.MustParsePrefix("10.0.0.0/30")
	table := NewTable(nil)
	first := wire.Lease{Owner: mac.Addr{1}, Addr: netip.MustParseAddr("10.0.0.1")}
	table.Observe(first, start)
	table.Depart(first, start)
	for i, step := range []struct {
		after time.Duration
		want  string
	}{{time.Second, "10.0.0.2/30"}, {2 * time.Second, "invalid Prefix"}, {time.Hour, "10.0.0.2/30"}, {time.Hour, "10.0.0.1/30"}} {
		if got, _ := table.Grant(wire.Lease{Owner: mac.Addr{2, byte(i)}}, subnet, start.Add(step.after)); got.String() != step.want {
			t.Errorf("newcomer %d got %v, not %s", i, got, step.want)
		}
	}
}

func TestACopyFollowsTheChanges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		subnet := netip.MustParsePrefix("10.0.0.0/28")
		table, copied, version := NewTable(nil), NewTable(nil), uint64(0)
		for _, owner := range rapid.SliceOf(rapid.ByteRange(1, 12)).Draw(t, "owners") {
			wish := netip.AddrFrom4([4]byte{10, 0, 0, rapid.ByteRange(0, 15).Draw(t, "wish")})
			table.Grant(wire.Lease{Owner: mac.Addr{owner}, Addr: wish}, subnet, start)
			var changes []wire.Lease
			changes, version = table.Changes(version, rapid.IntRange(1, 3).Draw(t, "limit"), start)
			for _, l := range changes {
				copied.Copy(l, start)
			}
		}
		want, _ := table.Changes(0, maxLeases, start)
		if got, _ := copied.Changes(0, maxLeases, start); !slices.Equal(got, want) {
			t.Fatalf("the copy has %v, not %v", got, want)
		}
	})
}
