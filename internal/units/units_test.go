package units

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func check[V comparable](t *testing.T, parse func(string) (V, error), accepted map[string]V, refused map[string]string) {
	t.Helper()
	for text, want := range accepted {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q gave %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range refused {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, %v; want an error with %s", text, got, err, want)
		}
	}
}

func TestParseRate(t *testing.T) {
	check(t, ParseRate, map[string]int64{
		"11Mbit": 11e6, "11 Mbps": 11e6, "11 Mb/s": 11e6, "11MBIT": 11e6, "11mbit": 11e6, "11M": 11e6,
		"5,5 Mbit/s": 5.5e6, " 5.5\u00a0Mbits/sec ": 5.5e6, "2.178 Mbit/s": 2178e3, "0,125 Mbit": 125e3,
		"1,000,000 bps": 1e6, "1 000 kbit": 1e6, "1.000,5 kbit": 1000500, "1e6 bit/s": 1e6, "1 Kibit/s": 1024, "0": 0,
	}, map[string]string{
		"11MB/s": `"11 Mbit/s", or "88 Mbit/s" for bytes`, "11 MBps": "bits or bytes", "1 kbyte/s": "bits or bytes",
		"1,000 kbit": `"1000 kbit" or "1 kbit"`, "11": `"11 Mbit/s", "11 kbit/s" or "11 bit/s"`,
		"11 ms": "unknown unit", "11 Mbit/h": "unknown unit", "-1 Mbit": "negative", "fast": "not a rate", "": "not a rate",
		"1e30 bps": "too large", "0.1 bps": "too small", "1.2.3 Mbit": "not a rate", "1 1 Mbit": "not a rate", "nan": "not a rate",
	})
}

func TestParseDuration(t *testing.T) {
	check(t, ParseDuration, map[string]time.Duration{
		"20 ms": 20 * time.Millisecond, "20MS": 20 * time.Millisecond, "1,5s": 1500 * time.Millisecond, "0": 0,
		"250µs": 250 * time.Microsecond, "250 us": 250 * time.Microsecond, "2 min": 2 * time.Minute, "1m 30s": 90 * time.Second,
	}, map[string]string{
		"20": `"20 ms" or "20 s"`, "1,500 s": `"1500 s" or "1.5 s"`, "20 Mbit": "unknown unit", "-1s": "negative",
		"1e9 h": "too large", strings.Repeat("1", 100) + "s": "too long",
	})
}

func TestParseFraction(t *testing.T) {
	check(t, ParseFraction, map[string]float64{"0.5%": 0.005, "0,7 %": 0.007, "100%": 1, "0": 0, "5 percent": 0.05},
		map[string]string{"5": `"5%"`, "0.1": `"0.1%" or "10%"`, "1": `"1%" or "100%"`, "101%": "more than 100%", "5 ms": "unknown unit"})
}

func TestParseSize(t *testing.T) {
	check(t, ParseSize, map[string]int64{
		"250 KB": 250e3, "250kb": 250e3, "250 KiB": 256e3, "1472": 1472, "1_472": 1472, "56 bytes": 56, "1,5 MB": 1.5e6, "1 GiB": 1 << 30,
	}, map[string]string{
		"250K": `"250 KB" or "250 KiB"`, "8 Mb": `"8 MB", or "1 MB" for bits`, "8 kbit": "bits or bytes",
		"1.472": "whole number", "1,472": "ambiguous", "2 s": "unknown unit",
	})
}

func TestParseDistance(t *testing.T) {
	check(t, ParseDistance, map[string]float64{"100m": 100, "100": 100, "1,5 KM": 1500, "50 cm": 0.5},
		map[string]string{"3 parsecs": "unknown unit", "1,200 m": "ambiguous", "1e308 km": "too large"})
}

func TestFormat(t *testing.T) {
	for _, c := range [][2]string{
		{FormatRate(5_500_000), "5.5 Mbit/s"}, {FormatRate(999_999.0), "1 Mbit/s"}, {FormatRate(92_612.5), "92.61 kbit/s"},
		{FormatRate(0), "0 bit/s"}, {FormatSize(250_000), "250 KB"}, {FormatSize(56), "56 B"}, {FormatDuration(0), "0 s"},
		{FormatDuration(107_456 * time.Microsecond), "107.5 ms"}, {FormatDuration(-2500), "-2.5 µs"},
		{FormatDuration(125_200 * time.Millisecond), "2m5s"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestWhatIsPrintedReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.Int64Range(0, 1e15).Draw(t, "n")
		near := func(got int64, err error, slack float64) {
			if err != nil || math.Abs(float64(got-n)) > slack*float64(n) {
				t.Fatalf("%d read back as %d, %v", n, got, err)
			}
		}
		rate, err := ParseRate(FormatRate(n))
		near(rate, err, 0.0005)
		size, err := ParseSize(FormatSize(n))
		near(size, err, 0.0005)
		d, err := ParseDuration(FormatDuration(time.Duration(n)))
		near(int64(d), err, 0.01)
	})
}

func TestSpellingsOfARateAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tenths := rapid.Int64Range(0, 99999).Draw(t, "tenths")
		pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "spelling") }
		text := fmt.Sprintf("%d%s%d%s%s%s", tenths/10, pick(".", ","), tenths%10,
			pick("", " ", "\u202f"), pick("M", "m"), pick("bit", "BIT/S", "bps", "b/s"))
		if got, err := ParseRate(text); err != nil || got != tenths*100_000 {
			t.Fatalf("%q gave %d, %v", text, got, err)
		}
	})
}

func TestNoTextGivesAnImpossibleValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`[-+0-9., _e]{0,22}[kKMiµ]{0,2}(b|B|bit|s|m|h|%|h-5m)?(/s)?`).Draw(t, "text")
		rate, _ := ParseRate(text)
		size, _ := ParseSize(text)
		d, _ := ParseDuration(text)
		fraction, _ := ParseFraction(text)
		distance, _ := ParseDistance(text)
		possible := rate >= 0 && size >= 0 && d >= 0 && fraction >= 0 && fraction <= 1 && distance >= 0 && distance <= maxWhole
		if !possible {
			t.Fatalf("%q gave %v, %v, %v, %v, %v", text, rate, size, d, fraction, distance)
		}
	})
}
