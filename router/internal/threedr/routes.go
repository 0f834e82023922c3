package threedr

import (
	"net/netip"
	"time"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/host"
	"github.com/3drlab/3drlab/router/internal/threedr/nib"
)

// routeRetry is the wait after the kernel has refused a route.
const routeRetry = time.Second

func (n *Node) rerouteSoon() { n.schedule(&n.routesAt, n.bundleTime()-8*time.Millisecond) }

// updateRoutes recomputes all that follows from the NIB and the links.
func (n *Node) updateRoutes() {
	n.routesAt = time.Time{}
	digest := n.base.Digest(0)
	neighbors := n.symmetricNeighbors()
	reached := n.base.Route(n.id, n.asAnnounced(neighbors), n.now)

	n.installRoutes(reached, neighbors)
	n.routeToInternet(reached, neighbors)
	n.findLeader(reached, neighbors)
	if len(reached)+1 < n.base.Len() {
		n.schedule(&n.expireAt, forgetAfter)
	}
	if digest != n.base.Digest(0) {
		for _, l := range n.links {
			n.hastenHello(l)
		}
	}
}

func (n *Node) installRoutes(reached []*nib.Entry, neighbors []*neighbor) {
	// One source on every route: a server that answers from another address than the one it is known
	// by is not heard by a connected UDP client.
	source := n.address()
	routes := make([]host.Route, 0, len(reached))
	routed := make(map[netip.Addr]bool, len(reached))
	n.routes = n.routes[:0]
	for _, e := range reached {
		via := neighbors[e.Path.First]
		for _, i := range e.Interfaces {
			dest := i.Address.Addr()
			if !i.Address.IsValid() || routed[dest] || n.owns(dest) {
				continue
			}
			routed[dest] = true
			routes = append(routes, host.Route{Dest: dest, NextHop: via.addr, Interface: via.link.name, Source: source})
			n.routes = append(n.routes, routerctl.Route{
				ID: e.ID, Node: e.Name, Destination: dest, NextHop: via.addr, Via: n.nameOf(via.id),
				Interface: via.link.name, Hops: e.Path.Hops, Cost: e.Path.Cost,
			})
		}
	}
	err := n.stack.SetRoutes(routes)
	if err == nil {
		n.routeProblem = ""
		return
	}
	if err.Error() != n.routeProblem {
		n.routeProblem = err.Error()
		n.log.Errorf("cannot set the routes: %v", err)
	}
	n.schedule(&n.routesAt, routeRetry)
}
