package air

import (
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// transmission is a Wi-Fi frame or acknowledgement on the air.
type transmission struct {
	from     *WiFi
	answers  *WiFi // whom an acknowledgement is for
	duration time.Duration
	timer    Timer

	onAir     bool
	start     Time
	channel   int
	listeners []listener // fixed at the start, so that a change of paths leaves no radio busy for good
}

type listener struct {
	*WiFi
	path *Path
}

// begin makes the air busy for all that hear it. Its end has no observable effect for hidden.
func (t *transmission) begin(hidden time.Duration) {
	w, a := t.from, t.from.air
	t.onAir, t.start, t.channel = true, a.now, w.channel
	if last := len(a.spare) - 1; last >= 0 {
		t.listeners, a.spare = a.spare[last], a.spare[:last]
	}
	w.counters.Airtime += t.duration
	w.receiving = nil // half duplex
	w.senseBusy()
	for to := range w.roomAnd(w.targets) {
		if !overlap(t.channel, to.wifi.channel) {
			continue
		}
		if path := w.pathTo(to); path != nil {
			t.listeners = append(t.listeners, listener{to.wifi, path})
			to.wifi.hear(t)
		}
	}
	t.timer.setHidden(a.now+t.duration, hidden)
}

func (t *transmission) release() {
	a := t.from.air
	if t.listeners != nil {
		a.spare = append(a.spare, t.listeners[:0])
	}
	t.onAir, t.listeners = false, nil
}

// hear locks on to a transmission that begins on idle air. Any overlap ruins both.
func (w *WiFi) hear(t *transmission) {
	switch locked := w.receiving; {
	case w.sensed == 0 && w.channel == t.channel:
		w.receiving, w.garbled = t, false
	case locked != nil && t.start-locked.start < locked.from.standard.preamble:
		w.receiving = nil // without a preamble it is only energy, not a damaged frame
	default:
		w.garbled = true
	}
	w.senseBusy()
}

type outcome uint8

const (
	decoded outcome = iota
	collided
	lost
)

// decode ends the reception of t. After a damaged frame a radio leaves room for an acknowledgement
// that it may not hear (EIFS); reserved is that time.
func (l listener) decode(t *transmission) (result outcome, reserved time.Duration) {
	if l.receiving != t {
		return collided, 0
	}
	l.receiving = nil
	switch {
	case l.garbled:
		result = collided
	case t.from.off || !l.survives(l.path):
		result = lost
	default:
		return decoded, 0
	}
	return result, l.standard.sifs + l.standard.ackTime(0)
}

// wants reports whether the frame on the air from sender is meant for w.
func (w *WiFi) wants(sender *WiFi) bool {
	to := sender.current.To
	return (to == w.addr || to.IsGroup()) && w.channel == sender.data.channel &&
		(w.cell == sender.cell || w.cell == mac.Addr{})
}

func (w *WiFi) dataEnded() {
	s, now := w.standard, w.air.now
	answered := !w.current.To.IsGroup() && !w.current.NoAck
	ackTime := s.ackTime(w.current.Rate)
	var receiver *WiFi
	for _, l := range w.data.listeners {
		result, reserved := l.decode(&w.data)
		if result == decoded && answered {
			reserved = s.sifs + ackTime // the frame announces its acknowledgement (NAV)
		}
		if l.wants(w) && l.accept(w, result) {
			receiver = l.WiFi
		}
		l.senseIdle(reserved)
	}
	w.data.release()
	w.senseIdle(0)

	switch {
	case !answered:
		w.succeed()
	case receiver == nil:
		w.ackWait.set(now + s.ackTimeout())
	default:
		w.delivered = true
		receiver.ack.answers, receiver.ack.duration = w, ackTime
		receiver.ack.timer.setHidden(now+s.sifs, ackTime+w.hiddenAfterAck())
		// Just after the acknowledgement's end, which cancels it.
		w.ackWait.setHidden(now+s.sifs+ackTime+1, w.hiddenAfterAck())
	}
}

// hiddenAfterAck is how long after the end of w's exchange the next handler can be due: at once
// if w is to be told, otherwise when the shortest possible frame has followed.
func (w *WiFi) hiddenAfterAck() time.Duration {
	if w.Handler.Sent != nil || w.attempts > w.RetryLimit {
		return 0
	}
	return G.difs() + G.preamble
}

// accept counts an attempt that was meant for l, and reports whether it arrived.
func (l listener) accept(sender *WiFi, result outcome) bool {
	switch {
	case result == collided:
		l.counters.Drops.Collision++
	case result == lost:
		l.counters.Drops.Loss++
	case sender.delivered:
		l.counters.Drops.Duplicate++
	default:
		l.air.deliver(l.Radio, l.path, Reception{Frame: sender.current, From: sender.Radio, Channel: l.channel})
	}
	return result == decoded
}

// stepAck begins an acknowledgement, whatever else is on the air, or ends it.
func (w *WiFi) stepAck() {
	sender := w.ack.answers
	if !w.ack.onAir {
		w.ack.begin(sender.hiddenAfterAck())
		return
	}
	for _, l := range w.ack.listeners {
		result, reserved := l.decode(&w.ack)
		l.senseIdle(reserved)
		if l.WiFi == sender && result == decoded {
			sender.succeed()
		}
	}
	w.ack.release()
	w.senseIdle(0)
}
