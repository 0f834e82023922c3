package lease

import (
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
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
		if got, _ := NewTable(nil).Grant(c.owner, netip.MustParsePrefix(c.subnet), start); got.String() != c.want {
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
			got, ok := table.Grant(owner, subnet, start)
			if again, _ := table.Grant(owner, subnet, start); ok != (i < room) || again != got {
				t.Fatalf("number %d of %d got %v, then %v", i+1, room, got, again)
			}
			if ok && (taken[got.Addr()] || !subnet.Contains(got.Addr().Next())) {
				t.Fatalf("%v is not free", got)
			}
			taken[got.Addr()] = true
		}
	})
}

func TestOnlyAnAddressThatWasNeverUsedIsReclaimed(t *testing.T) {
	subnet := netip.MustParsePrefix("10.0.0.0/30")
	table := NewTable(nil)
	table.Observe(mac.Addr{1}, netip.MustParseAddr("10.0.0.1"))
	unused, _ := table.Grant(mac.Addr{2}, subnet, start)
	got, _ := table.Grant(mac.Addr{3}, subnet, start.Add(time.Hour))
	if _, ok := table.Grant(mac.Addr{4}, subnet, start.Add(time.Hour)); ok || got != unused || got.String() != "10.0.0.2/30" {
		t.Errorf("granted %v, then %v, and another: %v", unused, got, ok)
	}
}
