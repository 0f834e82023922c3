package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

var (
	decimalPrefixes = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
	binaryPrefixes  = map[string]float64{"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40}
)

// cutPrefix takes k, M, G or T, or Ki, Mi, Gi or Ti, in any case, off a unit.
func cutPrefix(unit string) (prefix string, scale float64, rest string) {
	if len(unit) >= 2 {
		if scale, ok := binaryPrefixes[strings.ToLower(unit[:2])]; ok {
			return unit[:2], scale, unit[2:]
		}
	}
	if len(unit) >= 1 {
		if scale, ok := decimalPrefixes[strings.ToLower(unit[:1])]; ok {
			return unit[:1], scale, unit[1:]
		}
	}
	return "", 1, unit
}

// ParseRate reads a rate such as "11Mbit", "11 Mbps" or "5,5 Mb/s", in bit/s.
func ParseRate(text string) (int64, error) {
	q, err := split(text, `a rate such as "11 Mbit/s"`)
	if err != nil {
		return 0, err
	}
	if q.unit == "" && q.value != 0 {
		return 0, q.ambiguous("has no unit", "Mbit/s", "kbit/s", "bit/s")
	}
	prefix, scale, rest := cutPrefix(strings.ReplaceAll(q.unit, " ", ""))
	base, per, _ := strings.Cut(rest, "/")
	if per = strings.ToLower(per); per == "" || per == "s" || per == "sec" {
		switch lower := strings.ToLower(base); {
		case base == "B" || base == "Bps" || lower == "byte" || lower == "bytes":
			return 0, fmt.Errorf("%q could mean bits or bytes: write %q, or %q for bytes", text,
				q.digits+" "+prefix+"bit/s", strconv.FormatFloat(q.value*8, 'f', -1, 64)+" "+prefix+"bit/s")
		case lower == "bit" || lower == "bits" || lower == "b" || (lower == "bps" || lower == "") && base == rest:
			return q.whole(scale)
		}
	}
	return 0, q.unknownUnit("bit/s, kbit/s, Mbit/s or Gbit/s")
}

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond,
	// The micro sign and the Greek letter look the same.
	"us": time.Microsecond, "\u00b5s": time.Microsecond, "\u03bcs": time.Microsecond, "usec": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "mins": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hour": time.Hour, "hours": time.Hour,
}

// ParseDuration reads a time such as "20 ms", "1,5s" or "1m30s".
func ParseDuration(text string) (time.Duration, error) {
	q, err := split(text, `a time such as "20 ms"`)
	if err != nil {
		return 0, err
	}
	if q.unit == "" {
		if q.value == 0 {
			return 0, nil
		}
		return 0, q.ambiguous("has no unit", "ms", "s")
	}
	if unit, ok := timeUnits[strings.ToLower(q.unit)]; ok {
		nanoseconds, err := q.whole(float64(unit))
		return time.Duration(nanoseconds), err
	}
	if compound, err := time.ParseDuration(strings.ToLower(q.digits + strings.ReplaceAll(q.unit, " ", ""))); err == nil {
		return compound, nil
	}
	return 0, q.unknownUnit("us, ms, s, min or h")
}

// ParseFraction reads a percentage such as "0.5%" as a fraction of 1. Other tools read a bare 0.1
// as 10% or as 0.1%, so only 0 may go without the sign.
func ParseFraction(text string) (float64, error) {
	q, err := split(text, `a percentage such as "0.5%"`)
	if err != nil {
		return 0, err
	}
	switch {
	case q.unit != "" && q.unit != "%" && !strings.EqualFold(q.unit, "percent"):
		return 0, q.unknownUnit("%")
	case q.value > 100:
		return 0, fmt.Errorf("%q is more than 100%%", text)
	case q.unit == "" && q.value > 1:
		return 0, fmt.Errorf("%q has no unit: write %q", text, q.digits+"%")
	case q.unit == "" && q.value > 0:
		return 0, fmt.Errorf("%q has no unit: write %q or %q", text, q.digits+"%", significant(q.value*100, 12)+"%")
	}
	// Moving the decimal point gives the same float as writing 0.007, which dividing 0.7 does not.
	return strconv.ParseFloat(strconv.FormatFloat(q.value, 'f', -1, 64)+"e-2", 64)
}

// ParseSize reads a number of bytes such as "1472", "250 KB" (of 1000) or "250 KiB" (of 1024).
func ParseSize(text string) (int64, error) {
	q, err := split(text, `a size such as "250 KB"`)
	if err != nil {
		return 0, err
	}
	prefix, scale, base := cutPrefix(q.unit)
	switch lower := strings.ToLower(base); {
	case lower == "bit" || lower == "bits" || base == "b" && prefix != strings.ToLower(prefix):
		return 0, fmt.Errorf("%q could mean bits or bytes: write %q, or %q for bits", text,
			q.digits+" "+prefix+"B", strconv.FormatFloat(q.value/8, 'f', -1, 64)+" "+prefix+"B")
	case lower == "" && len(prefix) == 1:
		prefix = strings.ToUpper(prefix)
		return 0, q.ambiguous("could count in 1000s or in 1024s", prefix+"B", prefix+"iB")
	case lower != "" && lower != "b" && lower != "byte" && lower != "bytes":
		return 0, q.unknownUnit("B, KB, MB, GB, KiB, MiB or GiB")
	case prefix == "" && q.value != math.Trunc(q.value):
		return 0, fmt.Errorf("%q is not a whole number of bytes", text)
	}
	return q.whole(scale)
}

var lengthUnits = map[string]float64{
	"": 1, "m": 1, "metre": 1, "metres": 1, "meter": 1, "meters": 1, "cm": 0.01, "km": 1000, "ft": 0.3048,
}

// ParseDistance reads a length such as "100m" or "1.5 km", in metres. A bare number is metres.
func ParseDistance(text string) (float64, error) {
	q, err := split(text, `a distance such as "100 m"`)
	if err != nil {
		return 0, err
	}
	scale, ok := lengthUnits[strings.ToLower(q.unit)]
	if !ok {
		return 0, q.unknownUnit("cm, m, km or ft")
	}
	if q.value*scale > maxWhole {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return q.value * scale, nil
}
