package threedr

import (
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/router/internal/linkquality"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// A link is left in two steps. First it is announced as failing, which makes it every node's last
// resort in both directions. That can be quick, since a mistake costs a detour and never a route.
// It is withdrawn when its probes have run out.
const (
	troubledProbeGap = 120 * time.Millisecond
	// Each probe that fails holds up the traffic that now goes another way.
	failingProbeGap = 400 * time.Millisecond

	// Bluetooth reports nothing until its supervision timeout, so a slave asks a master that has
	// been silent for masterSilence, and allows masterPatience for the answer.
	masterSilence  = time.Second
	masterPatience = 1500 * time.Millisecond

	// A busy neighbour can drown all that one hidden from it sends, for this long.
	drownedTime = 15 * time.Second

	// For seekTime after a link is lost, HELLOs go every seekHelloGap, so that its return is noticed.
	seekTime     = 2 * time.Minute
	seekHelloGap = 2 * time.Second
)

// health is whether the link with a neighbour still works.
type health struct {
	watchdog linkquality.Watchdog
	failing  bool
}

// sendFailed tests at once a link on which the radio has given up a frame.
func (n *Node) sendFailed(f *iface, event radio.Event) {
	for _, l := range n.links {
		for _, nb := range l.neighbors {
			if l.iface == f && nb.symmetric && nb.mac == event.Peer {
				nb.watchdog.Failed(n.now)
				n.probe(nb, linkProbes, 0)
				n.checkHealth(nb)
			}
		}
	}
}

func (n *Node) checkHealth(nb *neighbor) {
	if !nb.symmetric || nb.failing {
		return
	}
	if nb.watchdog.Gone(n.now, nb.heardAt, n.contended(nb)) || n.masterIsGone(nb) {
		nb.failing = true
		n.log.Infof("%s: the link with %s is failing", nb.link.name, n.describe(nb))
		n.announceNow()
	}
}

// watchesMaster reports whether nb is the master of a slave that has another link to turn to.
func (n *Node) watchesMaster(nb *neighbor) bool { return nb.mac == nb.link.master && len(n.links) > 1 }

// masterIsGone also keeps the questions to a master going.
func (n *Node) masterIsGone(nb *neighbor) bool {
	if !n.watchesMaster(nb) {
		return false
	}
	if askAt := nb.heardAt.Add(masterSilence); n.now.Before(askAt) {
		n.wakeAt(askAt)
		return false
	}
	n.probe(nb, linkProbes, 0)
	// An answer may have to wait behind data.
	patience := masterPatience + 2*nb.roundTrip
	return !nb.askedAt.IsZero() && n.now.Sub(nb.askedAt) >= patience && n.now.Sub(nb.heardAt) >= patience
}

// probeWait is the time to the next probe, and whether this one counts toward giving the link up.
func (n *Node) probeWait(nb *neighbor) (wait time.Duration, counts bool) {
	switch {
	case nb.symmetric && nb.link.iface.medium == wire.Bluetooth:
		// Nothing is lost there, so more requests would only queue.
		return probeGap*2 + min(nb.roundTrip, probeGap), true
	case nb.failing:
		return n.jitter(failingProbeGap), !n.jammed(nb)
	case nb.watchdog.Troubled(n.now):
		return n.jitter(troubledProbeGap), false
	}
	return n.jitter(probeGap) + min(nb.roundTrip, probeGap), !n.jammed(nb)
}

// jammed reports whether others' traffic explains the lack of answers, at either end of the link.
func (n *Node) jammed(nb *neighbor) bool {
	contended := n.contended(nb)
	return nb.watchdog.Jammed(n.now, nb.heardAt, contended) || contended && nb.symmetric && n.now.Sub(nb.heardAt) < drownedTime
}

// isFailing includes the slaves behind a failing master's bridge.
func (nb *neighbor) isFailing() bool {
	l := nb.link
	return nb.failing || l.isSlave() && slices.ContainsFunc(l.neighbors, func(m *neighbor) bool { return m.mac == l.master && m.failing })
}

// recovered notes an answer from nb.
func (n *Node) recovered(nb *neighbor) {
	nb.watchdog.Answered(n.now)
	if nb.failing {
		nb.failing = false
		n.log.Infof("%s: the link with %s works again", nb.link.name, n.describe(nb))
		n.linksChanged()
	}
}

// giveUp is for a neighbour whose probes have run out.
func (n *Node) giveUp(nb *neighbor) {
	if l := nb.link; nb.symmetric {
		n.demote(nb, "it does not answer")
		n.announceNow()
		l.seekUntil = n.now.Add(seekTime)
		n.schedule(&l.helloAt, n.jitter(n.longestHelloGap(l)))
	}
	nb.askedAt = time.Time{} // an outage is no round trip
}

// announceNow does not wait for other news to share a datagram.
func (n *Node) announceNow() {
	n.schedule(&n.floodAt, 0)
	n.schedule(&n.routesAt, 0)
}

// longestHelloGap is helloInterval, unless the neighbours need to hear more of this node.
func (n *Node) longestHelloGap(l *link) time.Duration {
	switch {
	case n.mayBeJammed(l):
		return jammedHelloGap
	case n.now.Before(l.seekUntil) && !l.crowded():
		return seekHelloGap
	}
	return helloInterval
}
