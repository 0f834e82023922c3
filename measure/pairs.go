package measure

import (
	"slices"

	"github.com/3drlab/3drlab/lab/topology"
)

// pairsThatCanMeet is choosePairs for the named nodes, less the pairs that NAT keeps apart: a host on
// an uplink can start an exchange only with those on its own networks.
func pairsThatCanMeet(topo *topology.Topology, names []string, sample int) (total int, pairAt func(int) (from, to int)) {
	nodes := make([]topology.Node, len(names))
	var inside, outside []int
	for i, name := range names {
		nodes[i], _ = topo.Node(name)
		if onInternet(topo, nodes[i]) {
			outside = append(outside, i)
		} else {
			inside = append(inside, i)
		}
	}
	if len(outside) == 0 {
		return choosePairs(len(names), sample, topo.Seed)
	}
	var others [][2]int
	for _, host := range outside {
		for _, i := range inside {
			others = append(others, [2]int{i, host})
		}
		for i, node := range nodes {
			if i != host && shareNetwork(node, nodes[host]) {
				others = append(others, [2]int{host, i})
			}
		}
	}
	within, pairWithin := choosePairs(len(inside), 0, topo.Seed)
	return samplePairs(within+len(others), sample, topo.Seed, func(i int) (int, int) {
		if i >= within {
			return others[i-within][0], others[i-within][1]
		}
		a, b := pairWithin(i)
		return inside[a], inside[b]
	})
}

// onInternet reports whether a node is a host on an uplink.
func onInternet(topo *topology.Topology, node topology.Node) bool {
	return slices.ContainsFunc(node.Interfaces, func(f topology.Interface) bool {
		network, _ := topo.Network(f.Network)
		return network.Uplink && f.Network != node.Uplink
	})
}

func shareNetwork(a, b topology.Node) bool {
	return slices.ContainsFunc(a.Interfaces, func(ours topology.Interface) bool {
		return slices.ContainsFunc(b.Interfaces, func(theirs topology.Interface) bool { return ours.Network == theirs.Network })
	})
}
