package plan

import (
	"cmp"
	"slices"

	"github.com/3drlab/3drlab/lab/topology"
)

// Piconet is a master and its slaves.
type Piconet struct {
	Master string
	Slaves []string
}

// Piconets arranges the lab-addressed nodes of a Bluetooth network. Without links they form one
// piconet. With links, each becomes a connection. The master is the node with more links, then more
// networks, then the first name. A node with no peer is a master alone, so that it has an interface.
func Piconets(t *topology.Topology, network topology.Network) []Piconet {
	networks := map[string]int{}
	var members []string
	for _, name := range network.Members {
		if node, _ := t.Node(name); LabAddressed(node) {
			members = append(members, name)
			networks[name] = len(node.Interfaces)
		}
	}
	peers := map[string][]string{}
	for _, pair := range twoWayPairs(network) {
		if networks[pair[0]] > 0 && networks[pair[1]] > 0 {
			peers[pair[0]] = append(peers[pair[0]], pair[1])
			peers[pair[1]] = append(peers[pair[1]], pair[0])
		}
	}
	slices.SortStableFunc(members, func(a, b string) int {
		return cmp.Or(len(peers[b])-len(peers[a]), networks[b]-networks[a])
	})
	if len(network.Links) == 0 && len(members) > 0 {
		return []Piconet{{Master: members[0], Slaves: members[1:]}}
	}

	var piconets []Piconet
	served := map[string]bool{}
	for _, master := range members {
		served[master] = true
		slaves := slices.DeleteFunc(slices.Clone(peers[master]), func(peer string) bool { return served[peer] })
		if len(slaves) > 0 || len(peers[master]) == 0 {
			piconets = append(piconets, Piconet{Master: master, Slaves: slaves})
		}
	}
	return piconets
}
