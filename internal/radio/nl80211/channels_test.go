package nl80211

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/radio"
)

func TestAMadeUpSurveyGivesWayToBeacons(t *testing.T) {
	uses := []radio.ChannelUse{{Channel: 6, Active: 108 * time.Millisecond, Busy: 13 * time.Millisecond, Noise: hwsimNoise}}
	if !isMadeUp(uses) {
		t.Fatal("hwsim's figures are believed")
	}
	got := surveyOfBeacons(uses, []int{1, 6}, []knownCell{{Cell: radio.Cell{Channel: 1}, elements: make([]byte, 60)}})
	if len(got) != 2 || got[0].Busy != 992*time.Microsecond || got[1].Busy != 0 {
		t.Errorf("one beacon of 100 bytes on channel 1 gives %v", got)
	}
	if uses[0].Busy *= 2; isMadeUp(uses) {
		t.Error("an adapter's own figures are not believed")
	}
}

func TestVendorElementsOfAnyBeaconAreWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ours := []byte{elementVendor, 3, 0xfe, 0xff, 0}
		found := vendorElements(slices.Concat([]byte{elementSSID, 1, elementVendor}, ours, rapid.SliceOfN(rapid.Byte(), 0, 300).Draw(t, "rest")))
		if !bytes.HasPrefix(found, ours) || checkElements(found) != nil || checkElements(found[:len(found)-1]) == nil {
			t.Fatalf("found %x", found)
		}
	})
}
