package stats

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// autoregressive returns a stationary series with mean 0 whose neighbours correlate by phi.
func autoregressive(n int, phi float64) func(*rand.Rand) []float64 {
	return func(random *rand.Rand) []float64 {
		series := make([]float64, n)
		x := random.NormFloat64() / math.Sqrt(1-phi*phi)
		for i := range series {
			x = phi*x + random.NormFloat64()
			series[i] = x
		}
		return series
	}
}

func skewed(random *rand.Rand) []float64 {
	series := make([]float64, 46)
	for i := range series {
		series[i] = random.ExpFloat64() - 1
	}
	return series
}

func TestIntervalsCoverTheTrueMean(t *testing.T) {
	for name, generate := range map[string]func(*rand.Rand) []float64{
		"independent, 8":   autoregressive(MinSamples, 0),
		"independent, 46":  autoregressive(46, 0),
		"independent, 225": autoregressive(225, 0),
		"exponential, 46":  skewed,
		"AR(1) 0.5, 46":    autoregressive(46, 0.5),
		"AR(1) 0.8, 46":    autoregressive(46, 0.8),
		"AR(1) 0.5, 225":   autoregressive(225, 0.5),
		"AR(1) 0.9, 225":   autoregressive(225, 0.9),
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			covered := 0
			for seed := range uint64(1000) {
				if ci := MeanInterval(generate(random), seed); ci.Low <= 0 && 0 <= ci.High {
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

func TestNoIntervalWithoutEvidence(t *testing.T) {
	if ci := MeanInterval([]float64{1, 2, 3, 4, 5, 6, 7}, 1); ci != nil {
		t.Errorf("seven samples gave %v", ci)
	}
	if ci := MeanInterval(make([]float64, 50), 1); ci != nil {
		t.Errorf("equal samples gave %v", ci)
	}
}

func TestIntervalIsRepeatableAndHoldsTheMean(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		series := rapid.SliceOfN(rapid.Float64Range(0, 1e10), MinSamples, 60).Draw(t, "series")
		ci := MeanInterval(series, 7)
		if ci == nil {
			return
		}
		if mean := Mean(series); !(slices.Min(series) <= ci.Low && ci.Low <= mean && mean <= ci.High) {
			t.Fatalf("mean %v, interval %v", mean, ci)
		}
		if again := MeanInterval(series, 7); *again != *ci {
			t.Fatalf("%v, then %v", ci, again)
		}
	})
}

func TestShareInterval(t *testing.T) {
	series := make([]float64, 225)
	if ci := ShareInterval(series, 1); ci.Low != 0 || math.Abs(ci.High-0.01679) > 1e-4 {
		t.Errorf("0 of 225 gave %v, want Wilson's 0 to 0.0168", ci)
	}
	burst := slices.Clone(series)
	for i := range 22 {
		series[i*10], burst[i] = 1, 1
	}
	if even, bursty := ShareInterval(series, 1), ShareInterval(burst, 1); bursty.High < 1.5*even.High {
		t.Errorf("one burst gave %v, hardly wider than %v for even losses", bursty, even)
	}
}

func TestQuantile(t *testing.T) {
	for p, want := range map[float64]float64{0: 1, 0.5: 3, 0.75: 5.5, 1: 10} {
		if got := Quantile([]float64{1, 2, 4, 10}, p); got != want {
			t.Errorf("quantile %v = %v, want %v", p, got, want)
		}
	}
}
