package plot

import (
	"math"
	"strconv"

	"github.com/3drlab/3drlab/measure/internal/figure"
	"github.com/3drlab/3drlab/measure/internal/markup"
)

// Axis says what a direction stands for.
type Axis struct {
	Label string
	Unit  string // as results store it; the axis picks the prefix
	// Categories, where there are any, name the values 0, 1, 2 and so on.
	Categories []string
	Zero       bool // whether 0 must be on it
	Whole      bool // whether ticks must be whole numbers
	Log        bool // for values above 0
}

type extent struct {
	low, high float64
	set       bool
}

func (e *extent) add(values ...float64) {
	for _, v := range values {
		switch {
		case math.IsNaN(v) || math.IsInf(v, 0):
		case e.set:
			e.low, e.high = min(e.low, v), max(e.high, v)
		default:
			*e = extent{v, v, true}
		}
	}
}

type tick struct {
	value float64
	label string
}

// scale maps values to places in the drawing.
type scale struct {
	extent
	from, to float64
	log      bool
	ticks    []tick
	label    string
}

const (
	wantedTicks   = 6
	maxCategories = 24 // that are labelled
)

// newScale spans the values, and with rounded goes on to the ticks beyond them.
func newScale(axis Axis, values extent, rounded bool) scale {
	s := scale{extent: values, label: markup.Shorten(axis.Label, 56), log: axis.Log && values.low > 0}
	if n := len(axis.Categories); n > 0 {
		s.low, s.high = -0.5, float64(n)-0.5
		for i := 0; i < n; i += 1 + (n-1)/maxCategories {
			s.ticks = append(s.ticks, tick{float64(i), markup.Shorten(axis.Categories[i], 18)})
		}
		return s
	}
	if axis.Zero && !s.log {
		s.add(0)
	}
	size := max(math.Abs(s.low), math.Abs(s.high))
	switch {
	case size < 1e-300:
		s.low, s.high = 0, 1
	case s.high-s.low < 1e-9*size:
		s.low, s.high = s.low-size/10, s.high+size/10
	}
	in := figure.ScaleFor(axis.Unit, max(size, s.high))
	if rounded {
		s.label = markup.Shorten(s.label, 24)
	}
	if in.Unit != "" {
		s.label += " (" + in.Unit + ")"
	}
	if s.log {
		s.logTicks(in.Factor)
	} else {
		s.evenTicks(in.Factor, axis.Whole, rounded)
	}
	return s
}

func (s *scale) evenTicks(factor float64, whole, rounded bool) {
	rough := (s.high/wantedTicks - s.low/wantedTicks) * factor
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, times := range []float64{1, 2, 5, 10} {
		if step*times >= rough*0.999 {
			step *= times
			break
		}
	}
	if whole {
		step = max(step, 1)
	}
	const slack = 1e-6 // for rounding errors
	first, last := math.Ceil(s.low*factor/step-slack), math.Floor(s.high*factor/step+slack)
	if rounded {
		first, last = math.Floor(s.low*factor/step+slack), math.Ceil(s.high*factor/step-slack)
		s.low, s.high = first*step/factor, last*step/factor
	}
	for n := first; n <= last && len(s.ticks) < 2*wantedTicks; n++ {
		s.addTick(n*step, factor)
	}
}

func (s *scale) logTicks(factor float64) {
	low, high := math.Log10(s.low*factor), math.Log10(s.high*factor)
	multiples := []float64{1, 2, 5}
	if high-low > 2.5 {
		multiples = multiples[:1]
	}
	for power := math.Floor(low); power <= high+0.001; power += math.Ceil((high - low) / wantedTicks) {
		for _, times := range multiples {
			if at := power + math.Log10(times); at > low-0.001 && at < high+0.001 {
				s.addTick(times*math.Pow(10, power), factor)
			}
		}
	}
}

func (s *scale) addTick(shown, factor float64) {
	if shown == 0 {
		shown = 0 // not minus zero
	}
	s.ticks = append(s.ticks, tick{shown / factor, strconv.FormatFloat(shown, 'g', 11, 64)})
}

func (s scale) at(value float64) float64 {
	share := (value - s.low) / (s.high - s.low)
	if s.log {
		share = math.Log(value/s.low) / math.Log(s.high/s.low)
	}
	return s.from + share*(s.to-s.from)
}

// Thin reduces points, which are in order of X, to at most three for each of so many columns. A column
// keeps its lowest and its highest point, so that no peak is lost, and a break if it ends in one.
func Thin(points []Point, columns int) []Point {
	if len(points) <= 3*columns {
		return points
	}
	first, span := points[0].X, points[len(points)-1].X-points[0].X
	column := func(i int) int {
		if span <= 0 {
			return 0
		}
		return min(int((points[i].X-first)/span*float64(columns)), columns-1)
	}
	var kept []Point
	for start, end := 0, 0; start < len(points); start = end {
		low, high := start, start
		for ; end < len(points) && column(end) <= column(start); end++ {
			if y := points[end].Y; y < points[low].Y || math.IsNaN(points[low].Y) {
				low = end
			}
			if y := points[end].Y; y > points[high].Y || math.IsNaN(points[high].Y) {
				high = end
			}
		}
		kept = append(kept, points[min(low, high)])
		if low != high {
			kept = append(kept, points[max(low, high)])
		}
		if last := end - 1; math.IsNaN(points[last].Y) && last > max(low, high) {
			kept = append(kept, points[last])
		}
	}
	return kept
}
