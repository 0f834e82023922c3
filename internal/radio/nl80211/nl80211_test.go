package nl80211

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

func TestAnSSIDIsFoundWholeOrNotAtAll(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		other := rapid.SliceOfN(rapid.Byte(), 0, 255).Draw(t, "other")
		ssid := rapid.SliceOfN(rapid.Byte(), 1, maxSSID).Draw(t, "ssid")
		elements := append([]byte{221, byte(len(other))}, other...)
		elements = append(append(elements, elementSSID, byte(len(ssid))), ssid...)
		if got := findSSID(elements); got != string(ssid) {
			t.Fatalf("found %q", got)
		}
		if got := findSSID(elements[:rapid.IntRange(0, len(elements)-1).Draw(t, "cut")]); got != "" {
			t.Fatalf("found %q in a beacon that was cut short", got)
		}
	})
}

func TestCountersGoOnWhenTheKernelStartsAnew(t *testing.T) {
	const absent = 0
	var sums totals
	for _, step := range []struct{ kernel, want uint64 }{{5, 5}, {7, 7}, {2, 9}, {absent, 0}, {4, 13}} {
		if step.kernel == absent {
			sums.accumulate(nil)
			continue
		}
		listing := []radio.Station{{Addr: mac.Addr{2}, Packets: step.kernel, Retries: step.kernel, Failed: step.kernel}}
		sums.accumulate(listing)
		if s := listing[0]; s.Packets != step.want || s.Retries != step.want || s.Failed != step.want {
			t.Fatalf("after the kernel's %d: %+v, want %d", step.kernel, s, step.want)
		}
	}
}

func TestPassingStationsAreNotRememberedForEver(t *testing.T) {
	var sums totals
	for i := range 3 * maxRemembered {
		sums.accumulate([]radio.Station{{Addr: mac.Addr{2, byte(i >> 8), byte(i)}}})
	}
	if len(sums.sums) > maxRemembered {
		t.Fatalf("%d stations are remembered", len(sums.sums))
	}
}
