package stats

import (
	"math"
	"slices"
)

// MinTrials is the fewest independent trials that get an interval.
const MinTrials = 3

// TrialInterval returns Student's t interval for the mean of independent values, such as the means
// of trials. It returns nil if they are too few or do not vary.
func TrialInterval(values []float64) *Interval {
	if len(values) < MinTrials || slices.Min(values) == slices.Max(values) {
		return nil
	}
	n, mean := float64(len(values)), Mean(values)
	var squares float64
	for _, x := range values {
		squares += (x - mean) * (x - mean)
	}
	t := studentT(n - 1)
	// The approximation is low for the fewest degrees of freedom, where campaigns often are.
	if exact := []float64{4.302653, 3.182446, 2.776445, 2.570582}; len(values)-MinTrials < len(exact) {
		t = exact[len(values)-MinTrials]
	}
	half := t * math.Sqrt(squares/(n-1)/n)
	return &Interval{Low: mean - half, High: mean + half}
}
