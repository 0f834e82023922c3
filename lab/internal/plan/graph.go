// Package plan works out what a topology implies: who can reach whom, the static routes, and the
// piconets of nodes that do not form their own. It makes no system calls.
package plan

import (
	"net/netip"

	"github.com/3drlab/3drlab/lab/internal/routing"
	"github.com/3drlab/3drlab/lab/topology"
)

// Graph is the two-way connections among some of a topology's nodes.
type Graph struct {
	nodes    []topology.Node
	index    map[string]int
	segments [][]*segment // by node, in the order of its interfaces
}

// segment is a set of nodes that all hear each other: a whole network, or one link. In a network
// with positions, each node has one of its own, which holds the nodes that it hears.
type segment struct {
	network string
	members []int
	linked  bool
}

// NewGraph keeps the nodes for which include holds.
func NewGraph(t *topology.Topology, include func(topology.Node) bool) *Graph {
	g := &Graph{index: map[string]int{}}
	for _, node := range t.Nodes {
		if include(node) {
			g.index[node.Name] = len(g.nodes)
			g.nodes = append(g.nodes, node)
		}
	}
	g.segments = make([][]*segment, len(g.nodes))
	for _, network := range t.Networks {
		if network.Uplink {
			continue
		}
		if network.Positioned() {
			g.addNeighbours(network, t.Neighbours(network))
			continue
		}
		if len(network.Links) == 0 {
			g.add(&segment{network: network.Name}, network.Members...)
		}
		for _, pair := range twoWayPairs(network) {
			g.add(&segment{network: network.Name, linked: true}, pair[:]...)
		}
	}
	return g
}

func (g *Graph) add(s *segment, names ...string) {
	for _, name := range names {
		if i, ok := g.index[name]; ok {
			s.members = append(s.members, i)
			g.segments[i] = append(g.segments[i], s)
		}
	}
}

func (g *Graph) addNeighbours(network topology.Network, neighbours [][]int) {
	nodes := make([]int, len(network.Members))
	for i, name := range network.Members {
		var included bool
		if nodes[i], included = g.index[name]; !included {
			nodes[i] = -1
		}
	}
	for i, others := range neighbours {
		if nodes[i] < 0 {
			continue
		}
		s := &segment{network: network.Name, linked: true, members: others[:0]}
		for _, j := range others {
			if nodes[j] >= 0 {
				s.members = append(s.members, nodes[j])
			}
		}
		g.segments[nodes[i]] = append(g.segments[nodes[i]], s)
	}
}

// twoWayPairs counts two opposite one-way links as one pair.
func twoWayPairs(network topology.Network) [][2]string {
	var pairs [][2]string
	oneWay := map[[2]string]bool{}
	for _, link := range network.Links {
		if !link.OneWay || oneWay[[2]string{link.To, link.From}] {
			pairs = append(pairs, [2]string{link.From, link.To})
		} else {
			oneWay[[2]string{link.From, link.To}] = true
		}
	}
	return pairs
}

// hop is the first step of a path.
type hop struct {
	over *segment
	to   int
}

// search visits the nodes that source reaches, nearest first, going on only from those that relay.
func (g *Graph) search(source int, relays func(topology.Node) bool, visit func(node int, first hop)) {
	first := make([]hop, len(g.nodes))
	crossed := map[*segment]bool{}
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, s := range g.segments[at] {
			if !s.linked {
				if crossed[s] {
					continue
				}
				crossed[s] = true
			}
			for _, next := range s.members {
				if next == source || first[next].over != nil {
					continue
				}
				if first[next] = first[at]; at == source {
					first[next] = hop{over: s, to: next}
				}
				visit(next, first[next])
				if relays(g.nodes[next]) {
					queue = append(queue, next)
				}
			}
		}
	}
}

// Route is a host route or, to 0.0.0.0, the default one.
type Route struct {
	To        netip.Addr
	Via       netip.Addr
	Network   string
	Neighbour string
}

// Routes are a node's paths of fewest hops, through static nodes, to every address that the subnets
// of its own interfaces do not reach, and to the nearest gateway.
func (g *Graph) Routes(name string) []Route {
	var routes []Route
	online := g.nodes[g.index[name]].Uplink != ""
	relays := func(node topology.Node) bool { return node.Router == topology.RouterStatic }
	g.search(g.index[name], relays, func(target int, first hop) {
		neighbour := g.nodes[first.to]
		via := AddressOn(neighbour, first.over.network).Addr()
		if !online && g.nodes[target].Uplink != "" && relays(g.nodes[target]) {
			online = true
			routes = append(routes, Route{To: netip.IPv4Unspecified(), Via: via, Network: first.over.network, Neighbour: neighbour.Name})
		}
		for _, iface := range g.nodes[target].Interfaces {
			if to := iface.Address.Addr(); !iface.Extra && to != via && iface.Network != g.nodes[target].Uplink {
				routes = append(routes, Route{To: to, Via: via, Network: first.over.network, Neighbour: neighbour.Name})
			}
		}
	})
	return routes
}

// AddressOn is the address that the lab gives node on network.
func AddressOn(node topology.Node, network string) netip.Prefix {
	for _, iface := range node.Interfaces {
		if iface.Network == network {
			return iface.Address
		}
	}
	return netip.Prefix{}
}

// LabAddressed reports whether the lab sets up the node's radios and addresses.
func LabAddressed(node topology.Node) bool {
	router := routing.Find(node.Router)
	return !router.SelfAddressed && !router.Serial
}
