package threedr

import (
	"context"
	"net/netip"
	"slices"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/host"
	"github.com/3drlab/3drlab/router/internal/threedr/nib"
)

// exit is this node's way to the Internet.
type exit struct {
	host.Internet // nil where there is none to be had
	uplink        string
	uplinkWorks   bool
	route         routerctl.Route // to the chosen gateway; zero if there is none
	problem       string
}

// shareUplink makes this node a gateway for as long as its uplink works, until ctx ends.
func (n *Node) shareUplink(ctx context.Context) error {
	if n.exit.uplink == "" {
		return nil
	}
	n.log.Infof("this node is an Internet gateway once %s has a default route whose next hop answers", n.exit.uplink)
	return n.exit.Share(ctx, n.exit.uplink, func(works bool) {
		n.do(func() {
			if n.exit.uplinkWorks = works; works {
				n.log.Infof("the uplink %s works", n.exit.uplink)
			} else {
				n.log.Warnf("the uplink %s is down", n.exit.uplink)
			}
			n.publish()
			n.rerouteSoon()
		})
	})
}

// routeToInternet points the default route at a gateway. The nodes are those reached, nearest first.
func (n *Node) routeToInternet(reached []*nib.Entry, neighbors []*neighbor) {
	if n.exit.Internet == nil {
		return
	}
	var route routerctl.Route
	var request host.Route
	if gateway := n.chooseGateway(reached, neighbors); gateway != nil {
		via := neighbors[gateway.Path.First]
		request = host.Route{NextHop: via.addr, Interface: via.link.name, Source: n.address()}
		route = routerctl.Route{
			ID: gateway.ID, Node: n.nameOf(gateway.ID), Destination: netip.IPv4Unspecified(), NextHop: via.addr,
			Via: n.nameOf(via.id), Interface: via.link.name, Hops: gateway.Path.Hops, Cost: gateway.Path.Cost,
		}
	}
	switch {
	case route.ID == n.exit.route.ID:
	case route.Node != "":
		n.log.Infof("the Internet is reached through %s", route.Node)
	case !n.exit.uplinkWorks:
		n.log.Warnf("no Internet gateway is in reach")
	}
	n.exit.route = route

	err := n.exit.SetDefault(request)
	if err == nil {
		n.exit.problem = ""
		return
	}
	if err.Error() != n.exit.problem {
		n.exit.problem = err.Error()
		n.log.Errorf("cannot set the default route: %v", err)
	}
	n.schedule(&n.routesAt, routeRetry)
}

// chooseGateway takes the nearest, but keeps the present one while its extra cost is less than that
// of its first hop. Within that margin the next hop is still nearer to some gateway than this node
// is to any, so nodes that choose differently cannot form a loop.
func (n *Node) chooseGateway(reached []*nib.Entry, neighbors []*neighbor) *nib.Entry {
	nearest := slices.IndexFunc(reached, func(e *nib.Entry) bool { return e.Internet })
	if nearest < 0 || n.exit.uplinkWorks {
		return nil
	}
	if present := n.base.Entry(n.exit.route.ID); present != nil && present.Internet && present.Path.Reachable && present.ID != n.id {
		first := n.base.Entry(neighbors[present.Path.First].id)
		if first != nil && present.Path.Cost-reached[nearest].Path.Cost < first.Path.Cost {
			return present
		}
	}
	return reached[nearest]
}
