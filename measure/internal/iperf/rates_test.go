package iperf

import (
	"math"
	"testing"
	"time"
)

func TestRatesOfAFewDatagrams(t *testing.T) {
	const size, rate = 1250, 100_000 // one every 100 ms
	for name, c := range map[string]struct {
		sent, arrived    int
		seconds, spacing float64 // iperf3's sending time, and the time between arrivals
		offered, goodput float64
	}{
		"the clock stops at the last":  {5, 5, 0.4, 0.1, rate, rate},
		"the clock runs on":            {5, 5, 0.47, 0.1, rate, rate},
		"they arrive in a bunch":       {5, 5, 0.47, 0.001, rate, rate},
		"the path is slower":           {5, 5, 0.47, 0.2, rate, rate / 2},
		"the tail is lost":             {5, 3, 0.47, 0.1, rate, rate / 2},
		"the sender could not keep up": {5, 5, 0.9, 0.2, rate / 2, rate / 2},
	} {
		seen := &arrivals{size: size, seen: map[uint32]bool{}, first: time.Unix(0, 0)}
		for i := range c.arrived {
			seen.seen[uint32(i)], seen.last = true, seen.first.Add(time.Duration(float64(i)*c.spacing*1e9))
		}
		var r report
		r.End.Sent, r.End.Received = &sum{Seconds: c.seconds, Bytes: int64(c.sent * size)}, &sum{Seconds: 1, Bytes: int64(c.arrived * size)}
		got, err := Transfer{UDP: true, Size: size, Rate: rate}.result(&r, seen)
		if err != nil || math.Abs(got.Offered-c.offered) > 1 || math.Abs(got.Goodput-c.goodput) > 1 {
			t.Errorf("%s: got %+v, %v; want %v offered and %v of goodput", name, got, err, c.offered, c.goodput)
		}
	}
}
