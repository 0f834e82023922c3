// Package figure prints stored values in the units that people read them in.
package figure

import (
	"math"
	"strconv"
)

// Scale prints related values in one unit, with the same number of decimals.
type Scale struct {
	Factor   float64 // from the stored unit to Unit
	Unit     string
	decimals int
}

// ScaleFor gives a typical value four digits. A unit that it does not know is kept as it is.
func ScaleFor(unit string, typical float64) Scale {
	typical = math.Abs(typical)
	s := Scale{Factor: 1, Unit: unit}
	switch unit {
	case "fraction":
		s = Scale{Factor: 100, Unit: "%", decimals: 2}
	case "s":
		if typical < 1 {
			s = Scale{Factor: 1e3, Unit: "ms"}
		}
	case "bit/s":
		s = prefixed(typical, "bit/s", "kbit/s", "Mbit/s", "Gbit/s")
	case "byte":
		s = prefixed(typical, "B", "KB", "MB", "GB")
	case "1/s":
		s.Unit = "per s"
	case "number":
		s.Unit = ""
	}
	if typical > 0 {
		s.decimals = min(max(3-int(math.Floor(math.Log10(typical*s.Factor))), 0), 9)
	}
	return s
}

func prefixed(typical float64, units ...string) Scale {
	factor := 1.0
	for len(units) > 1 && typical*factor >= 1000 {
		factor, units = factor/1000, units[1:]
	}
	return Scale{Factor: factor, Unit: units[0]}
}

// Number prints a value without its unit.
func (s Scale) Number(x float64) string { return strconv.FormatFloat(x*s.Factor, 'f', s.decimals, 64) }

// Format prints a value with its unit.
func (s Scale) Format(x float64) string {
	if s.Unit == "" || s.Unit == "%" {
		return s.Number(x) + s.Unit
	}
	return s.Number(x) + " " + s.Unit
}

// Span prints a range.
func (s Scale) Span(low, high float64) string { return s.Number(low) + " to " + s.Format(high) }

// Format prints a value that stands alone.
func Format(unit string, x float64) string { return ScaleFor(unit, x).Format(x) }
