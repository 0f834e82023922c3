package air

import (
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// Wire is a full-duplex port on a switch. Its rate limits what it sends.
type Wire struct {
	*Radio
	queue   queue
	current Frame
	done    Timer
}

// AddWire makes a port that sends rate bit/s; 0 is unlimited.
func (a *Air) AddWire(addr mac.Addr, rate int64) *Wire {
	w := &Wire{Radio: a.newRadio(addr, rate), queue: newQueue(rate)}
	w.done = Timer{air: a, fire: func() {
		w.forward(w.current)
		w.current = Frame{}
		w.sendNext()
	}}
	return w
}

// Send queues a frame, and reports whether it was accepted.
func (w *Wire) Send(f Frame) bool {
	if !w.enqueue(&w.queue, f, false) {
		return false
	}
	if !w.done.pending() {
		w.sendNext()
	}
	return true
}

func (w *Wire) sendNext() {
	if w.queue.empty() {
		return
	}
	f := w.queue.pop()
	if w.rate == 0 {
		w.forward(f)
		return
	}
	duration := time.Duration(int64(f.Size) * 8 * int64(time.Second) / w.rate)
	w.counters.Airtime += duration
	w.current = f
	w.done.set(w.air.now + duration)
}

// forward takes a frame to the port that it names. Like a switch, it floods a frame for any other
// address, which may lie behind a bridge.
func (w *Wire) forward(f Frame) {
	w.sent(f, 1)
	if to := w.air.byAddr[f.To]; to != nil {
		if _, linked := w.paths[to]; linked || w.sharesRoom(to) {
			if !w.carry(f, to) {
				w.counters.Drops.Unreachable++
			}
			return
		}
	}
	w.air.near = w.candidates(w.air.near, anyChannel, w.targets)
	for _, to := range w.air.near {
		w.carry(f, to)
	}
}

// carry reports whether there is a path for the frame to take.
func (w *Wire) carry(f Frame, to *Radio) bool {
	path, ok := w.PathTo(to)
	switch {
	case !ok:
		return false
	case to.survives(path, f.Size, w.rate):
		w.air.deliver(to, path, Reception{Frame: f, From: w.Radio})
	default:
		to.counters.Drops.Loss++
	}
	return true
}
