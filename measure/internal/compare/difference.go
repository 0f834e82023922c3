package compare

import (
	"math"
	"slices"

	"github.com/3drlab/3drlab/measure/internal/stats"
)

// tail is the chance that a 95% interval leaves on each side.
const tail = 0.025

// The ways in which an interval is found.
const (
	acrossTrials = "trials"
	fromSeries   = "series"
	noMethod     = "none"
)

// side is what one run has of a metric.
type side struct {
	means   []float64 // of the trials
	samples []float64 // of all trials, in order of time
}

// estimate is a difference of two means.
type estimate struct {
	method   string
	interval *stats.Interval
	// rise and fall are one-sided p-values: how often chance alone would give such a rise, or fall.
	rise, fall float64
}

// difference estimates how far the mean rose from before to after.
func difference(before, after side) estimate {
	change := stats.Mean(after.means) - stats.Mean(before.means)
	repeated := min(len(before.means), len(after.means)) >= stats.MinTrials
	if a, b := varianceOfMean(before.means), varianceOfMean(after.means); repeated && a+b > 0 {
		// Welch's interval, which does not take the two spreads to be equal.
		freedom := (a + b) * (a + b) / (a*a/float64(len(before.means)-1) + b*b/float64(len(after.means)-1))
		t := studentQuantile(freedom)
		return newEstimate(acrossTrials, change, t*math.Sqrt(a+b), t*math.Sqrt(a+b), freedom, t)
	}
	shortest := min(len(before.samples), len(after.samples))
	switch {
	case shortest >= stats.MinSamples:
		// Zou and Donner's way to join two intervals, which keeps their skew.
		belowA, aboveA := before.margins()
		belowB, aboveB := after.margins()
		freedom := min(float64(shortest)/2, 30) // a cautious guess, which only shapes the far tail
		return newEstimate(fromSeries, change, math.Hypot(belowB, aboveA), math.Hypot(aboveB, belowA), freedom, studentQuantile(freedom))
	case repeated: // every trial gave the same
		return newEstimate(acrossTrials, change, 0, 0, 1, 1)
	}
	return estimate{method: noMethod, rise: 1, fall: 1}
}

// newEstimate takes margins that are t standard errors wide.
func newEstimate(method string, change, below, above, freedom, t float64) estimate {
	chance := func(size, margin float64) float64 {
		if size <= 0 {
			return 1
		}
		return studentTail(t*size/margin, freedom)
	}
	return estimate{method, &stats.Interval{Low: change - below, High: change + above}, chance(change, below), chance(-change, above)}
}

// margins says how far the 95% interval of the side's mean reaches below and above it. Where the side
// has repeats and they say that it is less sure than its series does, they are believed.
func (s side) margins() (below, above float64) {
	interval := stats.MeanInterval
	if !slices.ContainsFunc(s.samples, func(x float64) bool { return x != 0 && x != 1 }) {
		interval = stats.ShareInterval
	}
	if within := interval(s.samples, 1); within != nil {
		mean := stats.Mean(s.samples)
		below, above = mean-within.Low, within.High-mean
	}
	if across := stats.TrialInterval(s.means); across != nil {
		half := (across.High - across.Low) / 2
		below, above = max(below, half), max(above, half)
	}
	return below, above
}

func varianceOfMean(values []float64) float64 {
	mean, squares, n := stats.Mean(values), 0.0, float64(len(values))
	for _, x := range values {
		squares += (x - mean) * (x - mean)
	}
	return squares / max(n-1, 1) / n
}

// studentTail is the chance that Student's t exceeds a value of 0 or more. With t = √freedom · tan θ
// the density is a power of cos θ, which Simpson's rule sums.
func studentTail(t, freedom float64) float64 {
	const steps = 64
	from := math.Atan(t / math.Sqrt(freedom))
	step := min(math.Pi/2-from, 8/math.Sqrt(freedom)) / steps // beyond that the density is nil
	var sum float64
	for i := range steps + 1 {
		weight := float64(2 + 2*(i%2))
		if i == 0 || i == steps {
			weight = 1
		}
		sum += weight * math.Pow(max(math.Cos(from+float64(i)*step), 0), freedom-1)
	}
	upper, _ := math.Lgamma((freedom + 1) / 2)
	lower, _ := math.Lgamma(freedom / 2)
	return sum * step / 3 * math.Exp(upper-lower) / math.SqrtPi
}

// studentQuantile is the value that Student's t exceeds with the chance tail.
func studentQuantile(freedom float64) float64 {
	low, high := 1.9, 13.0
	for range 20 {
		if middle := (low + high) / 2; studentTail(middle, freedom) > tail {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
