package threedr

import (
	"cmp"
	"math"
	"slices"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/threedr/nib"
)

// Routes lists the routes by node name and address.
func (n *Node) Routes() []routerctl.Route {
	var routes []routerctl.Route
	n.do(func() {
		if routes = slices.Clone(n.routes); n.exit.route.Destination.IsValid() {
			routes = append(routes, n.exit.route)
		}
	})
	slices.SortFunc(routes, func(a, b routerctl.Route) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), a.Destination.Compare(b.Destination))
	})
	return routes
}

// NIB describes this node and those that it reaches.
func (n *Node) NIB() routerctl.NIB {
	report := routerctl.NIB{Self: n.id, Nodes: []routerctl.Node{}}
	n.do(func() {
		for _, e := range n.base.Entries() {
			if e.Path.Reachable || e.ID == n.id {
				report.Nodes = append(report.Nodes, n.report(e))
			}
		}
	})
	slices.SortStableFunc(report.Nodes, func(a, b routerctl.Node) int { return cmp.Compare(a.Name, b.Name) })
	return report
}

func (n *Node) report(e *nib.Entry) routerctl.Node {
	node := routerctl.Node{
		ID: e.ID, Name: n.nameOf(e.ID), Hops: e.Path.Hops, CPUs: int(e.CPUs),
		Storage: int64(min(e.Storage, math.MaxInt64)), Battery: e.Battery, Energy: int(e.Energy),
		Internet: e.Internet, Services: append([]string{}, e.Services...),
		Networks: []routerctl.Network{}, Interfaces: []routerctl.Interface{}, Neighbors: []routerctl.Neighbor{},
	}
	for _, network := range e.Networks {
		node.Networks = append(node.Networks, routerctl.Network{Name: network.Name, Role: network.Role.String()})
	}
	for _, i := range e.Interfaces {
		node.Interfaces = append(node.Interfaces, routerctl.Interface{Kind: i.Medium.String(), MAC: i.MAC, Address: i.Address})
	}
	for _, nb := range e.Neighbors {
		node.Neighbors = append(node.Neighbors, routerctl.Neighbor{
			ID: nb.Node, Name: n.nameOf(nb.Node), Kind: nb.Medium.String(), Cost: int(nb.Cost),
		})
	}
	slices.SortStableFunc(node.Neighbors, func(a, b routerctl.Neighbor) int { return cmp.Compare(a.Name, b.Name) })
	return node
}

// nameOf falls back on the ID while a node's profile is missing.
func (n *Node) nameOf(id mac.Addr) string {
	if e := n.base.Entry(id); e != nil && e.Name != "" {
		return e.Name
	}
	return id.String()
}
