package topology

import (
	"slices"
	"strings"
)

// Node returns the node with exactly this name, and whether there is one.
func (t *Topology) Node(name string) (Node, bool) {
	return lookUp(t.Nodes, name, func(n Node) string { return n.Name })
}

// Network returns the network with exactly this name, and whether there is one.
func (t *Topology) Network(name string) (Network, bool) {
	return lookUp(t.Networks, name, func(n Network) string { return n.Name })
}

func lookUp[T any](sorted []T, name string, nameOf func(T) string) (T, bool) {
	i, found := slices.BinarySearchFunc(sorted, name, func(item T, name string) int {
		return strings.Compare(nameOf(item), name)
	})
	if !found {
		var none T
		return none, false
	}
	return sorted[i], true
}

// Modelled reports whether the network's frames cross the model of the air. All do but those of a
// plain wire, which has no rate, delay, jitter, loss or links.
func (n Network) Modelled() bool {
	return n.Kind != Wire || n.Rate != 0 || n.Impairment != Impairment{} || len(n.Links) > 0
}
