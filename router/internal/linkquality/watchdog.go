package linkquality

import "time"

const (
	// minFailures frames, each of which the radio has retried, must have been given up.
	minFailures = 3

	// Patience is how long a silent neighbour's frames must fail before it is gone. Frames queue up
	// meanwhile, and each holds the radio for all its retries, so the outage is about three times this.
	Patience = 250 * time.Millisecond
	// ContendedPatience takes its place where senders that cannot hear each other may collide.
	ContendedPatience = 900 * time.Millisecond

	// A neighbour that is still heard has a link that turned one-way, or is jammed by another's traffic.
	oneWayPatience = 1200 * time.Millisecond
	jammedPatience = 30 * time.Second
)

// Watchdog decides from radio.SendFailed events that a neighbour is gone. One failure proves nothing,
// so while it is Troubled its user should keep asking the neighbour for an answer.
type Watchdog struct {
	since    time.Time
	failures int
}

// Failed notes a frame that the radio gave up.
func (w *Watchdog) Failed(now time.Time) {
	if w.failures++; w.failures == 1 {
		w.since = now
	}
}

// Reset is for when the neighbour has shown that it hears this node, or has been given up.
func (w *Watchdog) Reset() { *w = Watchdog{} }

// Troubled reports whether frames began to fail so lately that quick questions can settle the matter.
func (w *Watchdog) Troubled(now time.Time) bool {
	return w.failures > 0 && now.Sub(w.since) < oneWayPatience
}

// Jammed reports whether contention explains the failures of a neighbour that was last heard then.
func (w *Watchdog) Jammed(now, heard time.Time, contended bool) bool {
	return contended && w.failures > 0 && heard.After(w.since) && now.Sub(heard) < 2*ContendedPatience && now.Sub(w.since) < jammedPatience
}

// Gone reports whether to route around a neighbour that was last heard then.
func (w *Watchdog) Gone(now, heard time.Time, contended bool) bool {
	if w.failures < minFailures || w.Jammed(now, heard, contended) {
		return false
	}
	patience := Patience
	switch {
	case heard.After(w.since) && now.Sub(heard) < ContendedPatience:
		patience = oneWayPatience
	case contended:
		patience = ContendedPatience
	}
	return now.Sub(w.since) >= patience
}
