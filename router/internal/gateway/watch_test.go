package gateway

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestVerdictsFollowOnlyLastingChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		began, probes := time.Now(), 0
		var periods []int
		watch(ctx, func() bool {
			probes++
			switch at := time.Since(began); {
			case at < 20*time.Second: // lossy
				return probes%3 == 1
			case at < 30*time.Second: // dead
				return false
			case at < 40*time.Second: // fitful
				return probes%3 != 0
			}
			return true
		}, func(works bool) {
			if works != (len(periods)%2 == 0) {
				t.Errorf("change %d is to %t", len(periods), works)
			}
			periods = append(periods, int(time.Since(began).Seconds()/2.5))
		})
		if want := []int{0, 8, 16}; !slices.Equal(periods, want) {
			t.Errorf("the verdict changed in the periods %v of 2.5 s, not %v", periods, want)
		}
	})
}
