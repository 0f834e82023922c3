// Package kernel gives a protocol the IP stack of the network namespace that the process is in.
package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/host"
)

// Stack implements host.Stack.
type Stack struct {
	log  host.Log
	done chan struct{}

	mu       sync.Mutex // guards the rest, and the ports' addresses and neighbours
	netlink  *netlink.Handle
	ports    map[string]*port
	restores []func()
	routeTable
}

// Open turns forwarding on, and removes the routes that an earlier router left.
func Open(log host.Log) (*Stack, error) {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot open netlink: %w", err)
	}
	s := &Stack{
		log: log, done: make(chan struct{}), netlink: handle,
		ports: map[string]*port{}, routeTable: routeTable{routes: map[netip.Addr]*installed{}},
	}
	if s.batch, err = openRouteBatch(s.refused); err != nil {
		handle.Close()
		return nil, err
	}
	for _, step := range []func() error{func() error { return s.configure("all") }, s.removeStaleRoutes, s.watchLinks} {
		if err := step(); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

// Close removes the routes and puts the sysctls back. The ports are closed first, by their users.
func (s *Stack) Close() error {
	err := s.SetRoutes(nil)
	close(s.done)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, restore := range s.restores {
		restore()
	}
	s.netlink.Close()
	s.batch.close()
	return err
}

// configure makes an interface, or "all", fit to forward in a mesh: packets leave by the interface
// they came in on, and come from senders that have no route yet.
func (s *Stack) configure(iface string) error {
	// Without accept_local, a neighbour with this machine's address would never be heard.
	for _, setting := range [][2]string{{"forwarding", "1"}, {"send_redirects", "0"}, {"accept_redirects", "0"}, {"rp_filter", "0"}, {"accept_local", "1"}} {
		name, value := "net/ipv4/conf/"+iface+"/"+setting[0], setting[1]
		old, err := sysctl.Sysctl(name)
		if err == nil && old == value {
			continue
		}
		if _, err := sysctl.Sysctl(name, value); err != nil {
			return fmt.Errorf("cannot set %s: %w", name, err)
		}
		s.restores = append(s.restores, func() { _, _ = sysctl.Sysctl(name, old) }) // the interface may be gone
	}
	return nil
}

// HardwareAddr returns an Ethernet interface's address.
func (s *Stack) HardwareAddr(iface string) (mac.Addr, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	link, err := s.ethernet(iface)
	if err != nil {
		return mac.Addr{}, err
	}
	return mac.Addr(link.Attrs().HardwareAddr), nil
}

func (s *Stack) ethernet(iface string) (netlink.Link, error) {
	link, err := s.netlink.LinkByName(iface)
	if err != nil {
		return nil, fmt.Errorf("cannot find the interface %s: %w", iface, err)
	}
	if len(link.Attrs().HardwareAddr) != len(mac.Addr{}) {
		return nil, fmt.Errorf("the interface %s has no Ethernet address", iface)
	}
	return link, nil
}

// watchLinks puts back the neighbours and routes that the kernel drops when an interface goes down.
func (s *Stack) watchLinks() error {
	updates := make(chan netlink.LinkUpdate)
	if err := netlink.LinkSubscribe(updates, s.done); err != nil {
		return fmt.Errorf("cannot watch the interfaces: %w", err)
	}
	go func() {
		for update := range updates {
			s.mu.Lock()
			p := s.ports[update.Attrs().Name]
			if p != nil && p.link.Attrs().Index == int(update.Index) && update.Flags&unix.IFF_UP != 0 {
				if err := errors.Join(p.restoreNeighbors(), s.restoreRoutes(p)); err != nil {
					s.log.Errorf("%s is up again, but: %v", p.name(), err)
				}
			}
			s.mu.Unlock()
		}
	}()
	return nil
}

// dump repeats a listing that a concurrent change interrupted.
func dump[T any](list func() ([]T, error)) (items []T, err error) {
	for range 10 {
		if items, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return items, err
}
