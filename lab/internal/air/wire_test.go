package air

import (
	"testing"
	"time"
)

func ports(a *Air, n int, rate int64, path Path) []*Wire {
	wires, room := make([]*Wire, n), &Room{}
	for i := range wires {
		wires[i] = a.AddWire(address(len(a.byAddr)), rate)
		wires[i].Enter(room, path)
	}
	return wires
}

func TestWireRateAndLoss(t *testing.T) {
	a := New(1)
	w := ports(a, 2, 10*mbit, Path{Loss: 0.1})
	for i := range w {
		saturate(w[i].Radio, w[i].Send, Frame{To: w[1-i].Addr(), Size: 1000})
	}
	a.Advance(10 * time.Second)
	for _, to := range w {
		within(t, "each way at once", goodput(to.Radio, 1000), 9, 0.01)
	}
}

func TestWireDelayAndJitter(t *testing.T) {
	const frames, delay, jitter = 2000, 20 * time.Millisecond, 5 * time.Millisecond
	for _, gap := range []time.Duration{time.Millisecond, time.Second} {
		a := New(1)
		w := ports(a, 2, 0, Path{Delay: delay, Jitter: jitter})
		arrivals := record(w[1].Radio)
		for i := range frames {
			w[0].Send(Frame{To: w[1].Addr(), Size: 100, Tag: i})
			a.Advance(a.Now() + gap)
		}
		a.Advance(a.Now() + time.Second)
		expectInOrder(t, *arrivals, frames)
		var total, least, most time.Duration = 0, Never, 0
		for i, got := range *arrivals {
			took := got.at - time.Duration(i)*gap
			total, least, most = total+took, min(least, took), max(most, took)
		}
		if least < delay-jitter || most > delay+jitter || most-least < jitter || len(a.delayed) != 0 {
			t.Errorf("delays lie from %v to %v; %d lines are left", least, most, len(a.delayed))
		}
		if gap > 2*jitter {
			within(t, "mean delay", total.Seconds()/frames, delay.Seconds(), 0.01)
		}
	}
}

func TestWireSwitchesKnownAddressesAndFloodsOthers(t *testing.T) {
	a := New(1)
	w := ports(a, 3, 0, Path{})
	w[0].Send(Frame{To: w[1].Addr()})
	w[0].Send(Frame{To: address(99)})
	w[0].Cut(w[1].Radio)
	w[0].Send(Frame{To: w[1].Addr()})
	if one, two := w[1].Counters().Received, w[2].Counters().Received; one != 2 || two != 1 || w[0].Counters().Drops.Unreachable != 1 {
		t.Errorf("the ports got %d and %d frames; drops are %+v", one, two, w[0].Counters().Drops)
	}
}
