package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/router/internal/host"
)

// routeProtocol marks the router's routes in the kernel: "ip route show proto 61".
const routeProtocol = 0x3d

type installed struct {
	host.Route
	// doubtful is set when the kernel may have dropped the route along with its source address.
	doubtful bool
}

// SetRoutes changes only what differs. It goes on after a failure, and returns the first.
func (s *Stack) SetRoutes(routes []host.Route) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var first error
	wanted := make(map[netip.Addr]bool, len(routes))
	for _, route := range routes {
		wanted[route.Dest] = true
		if s.routes[route.Dest] != (installed{Route: route}) {
			first = cmp.Or(first, s.install(route))
		}
	}
	for dest := range s.routes {
		if !wanted[dest] {
			first = cmp.Or(first, s.remove(ipNet(netip.PrefixFrom(dest, dest.BitLen()))))
			delete(s.routes, dest)
		}
	}
	return first
}

func (s *Stack) install(route host.Route) error {
	p := s.ports[route.Interface]
	if p == nil {
		return fmt.Errorf("route to %s: %s is not open", route.Dest, route.Interface)
	}
	request := &netlink.Route{
		Dst: ipNet(netip.PrefixFrom(route.Dest, route.Dest.BitLen())), LinkIndex: p.link.Attrs().Index,
		Src: route.Source.AsSlice(), Protocol: routeProtocol, Scope: netlink.SCOPE_LINK,
	}
	if route.NextHop != route.Dest {
		request.Gw, request.Scope, request.Flags = route.NextHop.AsSlice(), netlink.SCOPE_UNIVERSE, int(netlink.FLAG_ONLINK)
	}
	if err := s.netlink.RouteReplace(request); err != nil {
		return fmt.Errorf("route to %s on %s: %w", route.Dest, route.Interface, err)
	}
	s.routes[route.Dest] = installed{Route: route}
	return nil
}

func (s *Stack) remove(dest *net.IPNet) error {
	err := s.netlink.RouteDel(&netlink.Route{Dst: dest, Protocol: routeProtocol, Scope: netlink.SCOPE_NOWHERE})
	if err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("removing the route to %s: %w", dest, err)
	}
	return nil
}

func (s *Stack) removeStaleRoutes() error {
	stale, err := dump(func() ([]netlink.Route, error) {
		return s.netlink.RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{Protocol: routeProtocol}, netlink.RT_FILTER_PROTOCOL)
	})
	for _, route := range stale {
		err = cmp.Or(err, s.remove(route.Dst))
	}
	return err
}

func (s *Stack) restoreRoutes(p *port) error {
	var first error
	for _, route := range s.routes {
		if route.Interface == p.name() {
			first = cmp.Or(first, s.install(route.Route))
		}
	}
	return first
}

// doubtRoutes makes the next SetRoutes install every route anew.
func (s *Stack) doubtRoutes() {
	for dest, route := range s.routes {
		s.routes[dest] = installed{route.Route, true}
	}
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}
