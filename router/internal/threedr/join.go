package threedr

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

const (
	// The gap between JOINs grows by half each time.
	firstJoinGap = 100 * time.Millisecond
	maxJoinGap   = 4 * time.Second
	// attemptsBeforeStarting is how many JOINs a member sends on a link before it concludes that
	// there is no network to join, and takes the configured range.
	attemptsBeforeStarting = 2
	maxMembersHeard        = 8
)

// joining is the state of a Wi-Fi or wire link that has no address yet.
type joining struct {
	joinAt   time.Time
	gap      time.Duration
	since    time.Time
	attempts int
	starting bool       // there is known to be nobody to ask
	refused  bool       // which says more than a later silence
	members  []mac.Addr // whose HELLOs were heard
	leader   mac.Addr   // if it is one of them
}

// enter opens a Wi-Fi or wire interface and starts to ask for its address.
func (n *Node) enter(f *iface, network string, starting bool) (err error) {
	n.do(func() {
		f.network = network
		var l *link
		if l, err = n.openLink(f, f.config.Name); err == nil {
			l.joining = joining{gap: firstJoinGap, since: n.now, starting: starting || n.isLeader()}
			n.askToJoin(l)
		}
	})
	return err
}

// heardMember asks a member that has come into hearing without waiting for the next attempt.
func (n *Node) heardMember(l *link, member mac.Addr, role wire.Role) {
	if role == wire.Leader {
		l.leader = member
	}
	if slices.Contains(l.members, member) {
		return
	}
	if len(l.members) == 0 {
		l.gap, l.since = firstJoinGap, n.now
		n.schedule(&l.joinAt, n.jitter(answerDelay))
	}
	l.members = slices.Insert(l.members[:min(len(l.members), maxMembersHeard-1)], 0, member)
}

func (n *Node) askToJoin(l *link) {
	f := l.iface
	n.schedule(&l.joinAt, n.jitter(l.gap))
	l.gap = min(l.gap+l.gap/2, maxJoinGap)
	l.attempts++

	// Members that are heard but bring no answer may be cut off, until this very link is back.
	alone := l.attempts > attemptsBeforeStarting && (len(l.members) == 0 || n.now.Sub(l.since) >= patience/2)
	if n.canAdmit() && (l.starting || alone) {
		n.askAsFounder(f, func(reply wire.Message) { n.takeAnswer(l, reply, mac.Addr{}) })
		return
	}
	// A known member is asked by unicast, which the radio retries and which only one relays. Now and
	// then everyone is asked, since a member that is heard may not hear.
	to, whom := mac.Broadcast, "all in range"
	if len(l.members) > 0 && l.attempts%4 != 0 {
		to = l.members[n.rand.IntN(len(l.members))]
		if l.leader != (mac.Addr{}) && l.attempts%4 != 3 {
			to = l.leader
		}
		whom = to.String()
	}
	f.noteAsked()
	l.port.SendFrame(to, n.joinRequest(f, netip.Prefix{}).Append(nil))
	if l.attempts == 1 || to != mac.Broadcast && l.gap < maxJoinGap {
		n.log.Infof("%s: JOIN sent to %s, for %q", l.name, whom, f.network)
	}
	switch {
	case l.refused || n.now.Sub(l.since) < patience:
	case len(l.members) == 0:
		n.complain(f, "no member of %q is heard, and nobody answers JOIN", f.network)
	default:
		n.complain(f, "members of %q are heard, but no answer to JOIN: they do not hear this node, or cannot reach the Leader", f.network)
	}
}

func (n *Node) joinRequest(f *iface, subnet netip.Prefix) wire.Message {
	return n.message(maxHops, wire.Join{Network: wire.NetworkIDOf(f.network), MAC: f.mac, Range: subnet, Name: n.name, Wish: f.last.Addr()})
}

// askAsFounder asks the Leader, over this node's other links, for an address in f's own range.
func (n *Node) askAsFounder(f *iface, answer func(wire.Message)) {
	if !n.isLeader() {
		n.log.Infof("%s: JOIN sent to the Leader, to start %q on %s", f.config.Name, f.network, f.subnet())
	}
	n.passUp(n.joinRequest(f, f.subnet()), answer)
}

// takeAnswer acts on the reply to l's JOIN. Via is the member on l that brought it, if one did.
func (n *Node) takeAnswer(l *link, reply wire.Message, via mac.Addr) {
	if l.address.IsValid() || !slices.Contains(n.links, l) {
		return
	}
	l.iface.noteAnswered()
	address, err := granted(reply)
	if err == nil {
		err = n.accept(l, address, reply.Source, via)
	}
	if err != nil {
		l.refused, l.iface.refusal = true, err
		n.complain(l.iface, "%v", err)
		return
	}
	l.iface.noteEntered(via == mac.Addr{})
}

// granted returns the address in a reply, or why there is none.
func granted(reply wire.Message) (netip.Prefix, error) {
	join := reply.Body.(wire.Join)
	if join.Granted() {
		return join.Address, nil
	}
	if join.Reason == wire.Declined {
		return netip.Prefix{}, errDeclined
	}
	if join.Reason == wire.RangeFull {
		return netip.Prefix{}, fmt.Errorf("JOIN refused: the address range %s is full", join.Range)
	}
	return netip.Prefix{}, fmt.Errorf("JOIN refused: %s", join.Reason)
}

// accept takes a granted address. The member that brought it, if any, serves as the way to the
// Leader until there are routes, so that the next newcomer need not wait for the NIB.
func (n *Node) accept(l *link, address netip.Prefix, member netip.Addr, via mac.Addr) error {
	if err := n.activate(l, address); err != nil {
		return err
	}
	if via == (mac.Addr{}) || !member.IsValid() {
		n.log.Infof("%s: JOIN accepted: %s, starting %q as its %s", l.name, address, l.iface.network, n.role())
		return nil
	}
	n.log.Infof("%s: JOIN accepted: %s in %q, through %s", l.name, address, l.iface.network, member)
	if nb := n.meet(hop{l, member}, via); nb != nil {
		n.probe(nb, strangerProbes, 0)
		if !n.hasLeader() {
			n.setUphill(nb.hop, false)
		}
	}
	return nil
}
