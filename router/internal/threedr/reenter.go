package threedr

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// entry is a way into a network that is being timed. The node's lock guards it.
type entry struct {
	start bool // the network is to be started, not joined
	// When the interface was out, when it had chosen a network, sent its first JOIN and had the answer.
	began, found, asked, answered time.Time

	result routerctl.Entry
	err    error
	done   chan struct{}
}

// Reenter leaves an interface's network, and times starting it or joining it from scratch.
func (n *Node) Reenter(ctx context.Context, name string, start bool) (routerctl.Entry, error) {
	i := slices.IndexFunc(n.ifaces, func(f *iface) bool { return f.config.Name == name })
	var leader bool
	n.do(func() { leader = n.isLeader() })
	switch {
	case i < 0:
		return routerctl.Entry{}, fmt.Errorf("the router has no interface %q", name)
	case start && !leader:
		return routerctl.Entry{}, errors.New("only the Leader starts a network")
	case !start && leader:
		return routerctl.Entry{}, errors.New("the Leader starts its networks, and joins none")
	}
	f, e := n.ifaces[i], &entry{start: start, done: make(chan struct{})}
	select {
	case f.reenter <- e:
		select {
		case <-e.done:
			return e.result, e.err
		case <-ctx.Done():
		}
	case <-ctx.Done():
	}
	var reason string
	n.do(func() { reason = f.complaint })
	if reason != "" {
		reason = ": " + reason
	}
	return routerctl.Entry{}, fmt.Errorf("%s did not get into its network in time%s", name, reason)
}

// keepDriving drives f, and begins again from nothing whenever it is asked to.
func (n *Node) keepDriving(ctx context.Context, f *iface) error {
	for {
		life, end := context.WithCancel(ctx)
		var err error
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			err = f.drive(life, n)
		}()
		select {
		case <-ended:
			end()
			return err
		case e := <-f.reenter:
			end()
			<-ended
			if e.err = n.leave(ctx, f); e.err != nil {
				close(e.done)
			} else {
				n.do(func() { e.began, f.timed = n.now, e })
			}
		}
	}
}

// leave takes an interface that nothing drives out of its cell or its piconets.
func (n *Node) leave(ctx context.Context, f *iface) error {
	var links []*link
	n.do(func() {
		f.timed = nil
		links = slices.DeleteFunc(slices.Clone(n.links), func(l *link) bool { return l.iface != f })
		for _, l := range links {
			n.closeLink(l)
		}
	})
	n.log.Infof("%s: leaving its network, to enter it again", f.config.Name)
	switch f.medium {
	case wire.WiFi:
		return f.radio.(radio.WiFi).LeaveCell(ctx)
	case wire.Bluetooth:
		bluetooth := f.radio.(radio.Bluetooth)
		errs := []error{bluetooth.Advertise(ctx, ""), bluetooth.ClosePAN(ctx)}
		for _, l := range links {
			if l.isSlave() {
				errs = append(errs, bluetooth.DisconnectPAN(ctx, l.master))
			}
		}
		sleep(ctx, hangUpTime, nil)
		return errors.Join(errs...)
	}
	return nil
}

// hangUpTime is two polls of an idle slave, after which both ends know that a connection is over.
const hangUpTime = 50 * time.Millisecond

// The steps of an entry. Each needs the node's lock, and does nothing unless one is being timed.

func (f *iface) noteFound() {
	if f.timed != nil {
		f.timed.found, f.timed.asked = time.Now(), time.Time{}
	}
}

func (f *iface) noteAsked() {
	if f.timed != nil && f.timed.asked.IsZero() {
		f.timed.asked = time.Now()
	}
}

func (f *iface) noteAnswered() {
	if f.timed != nil {
		f.timed.answered = time.Now()
	}
}

func (f *iface) noteEntered(started bool) {
	e := f.timed
	switch {
	case e == nil:
		return
	case e.start:
		e.result.Time = time.Since(e.began)
	case started:
		e.err = errors.New("there was no network to join, so the node started one")
	default:
		e.result = routerctl.Entry{Scan: e.found.Sub(e.began), Time: time.Since(e.found), Handshake: e.answered.Sub(e.asked)}
	}
	f.timed = nil
	close(e.done)
}
