package threedr

import (
	"time"

	"github.com/3drlab/3drlab/router/internal/host"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// A node holds its routing traffic to its share of half the medium. Without that, a crowd that
// starts at once fills its radios' queues; late answers cause more requests, and it never recovers.
// What is held back costs nothing, since a newer record replaces one that waits.
const (
	burst   = 60 * time.Millisecond
	maxDebt = 2 * time.Second
)

// airtime estimates for how long a datagram holds the medium.
func (l *link) airtime(size int, broadcast bool) time.Duration {
	const headers = 64
	rate, fixed := l.iface.rate(), time.Duration(0)
	switch {
	case l.iface.medium == wire.Bluetooth && broadcast:
		return time.Duration(max(len(l.neighbors), 1)) * l.airtime(size, false) // the master repeats it to each slave
	case l.iface.medium == wire.Bluetooth:
		fixed = 2500 * time.Microsecond // three slots, and one back
	case l.iface.medium == wire.WiFi && broadcast:
		rate, fixed = max(rate/11, 1e6), 500*time.Microsecond // the basic rate
	case l.iface.medium == wire.WiFi:
		fixed = 800 * time.Microsecond // backoff, preambles and the ACK
	}
	return fixed + time.Duration(size+headers)*8*time.Second/time.Duration(rate)
}

// contenders estimates how many nodes compete for the ears of this one's neighbours: few for the
// centre of a star, and all for each of its leaves.
func (l *link) contenders() int {
	total := 0
	for _, nb := range l.neighbors {
		total += nb.degree
	}
	return 1 + total/max(len(l.neighbors), 1)
}

// isPaced leaves out what others wait for, so that a node in demand is not silenced by its answers.
// Broadcast HELLOs have a pace of their own.
func isPaced(to hop, m wire.Message) bool {
	switch body := m.Body.(type) {
	case wire.Inform:
		return true
	case wire.Hello:
		return !body.Reply && to.addr != host.Broadcast
	}
	return false
}

// transmit sends a datagram and charges it to the link.
func (n *Node) transmit(d datagram) {
	l := d.to.link
	l.port.SendDatagram(d.to.addr, d.data)
	if !d.paced {
		return
	}
	charge := l.airtime(len(d.data), d.to.addr == host.Broadcast) * time.Duration(2*l.contenders())
	l.paidUntil = n.now.Add(min(max(l.paidUntil.Sub(n.now), 0)+charge, burst+maxDebt))
}

// debt is how long whatever can wait on l must.
func (n *Node) debt(l *link) time.Duration { return max(l.paidUntil.Sub(n.now), burst) - burst }

// dueOn is due for something that also waits for the links' debts, though not for ever.
func (n *Node) dueOn(deadline *time.Time, links ...*link) bool {
	if deadline.IsZero() || n.now.Before(*deadline) {
		return n.due(deadline)
	}
	var wait time.Duration
	for _, l := range links {
		wait = max(wait, n.debt(l))
	}
	if wait = min(wait, deadline.Add(maxDebt).Sub(n.now)); wait > 0 {
		n.wakeAt(n.now.Add(wait))
		return false
	}
	return n.due(deadline)
}
