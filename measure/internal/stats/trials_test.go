package stats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func TestTrialIntervalsCoverTheTrueMean(t *testing.T) {
	for name, series := range map[string]func(*rand.Rand) []float64{
		"independent": autoregressive(20, 0), "AR(1) 0.9": autoregressive(20, 0.9), "exponential": skewed,
	} {
		for _, trials := range []int{MinTrials, 5, 7, 30} {
			t.Run(fmt.Sprintf("%s, %d trials", name, trials), func(t *testing.T) {
				random := rand.New(rand.NewPCG(1, 2))
				covered, means := 0, make([]float64, trials)
				for range 1000 {
					for i := range means {
						means[i] = Mean(series(random))
					}
					if ci := TrialInterval(means); ci.Low <= 0 && 0 <= ci.High {
						covered++
					}
				}
				t.Logf("covered %d of 1000", covered)
				if covered < 900 || covered > 980 {
					t.Error("want 900 to 980")
				}
			})
		}
	}
}

func TestTrialInterval(t *testing.T) {
	if ci := TrialInterval([]float64{1, 2, 3}); math.Abs(ci.High-2-4.303/math.Sqrt(3)) > 1e-3 {
		t.Errorf("got %+v", ci)
	}
	if few, equal := TrialInterval([]float64{1, 2}), TrialInterval([]float64{1, 1, 1}); few != nil || equal != nil {
		t.Errorf("two trials gave %v, and equal ones %v", few, equal)
	}
}
