package results

import "github.com/3drlab/3drlab/lab/topology"

// Layout is enough of a built topology to draw it.
type Layout struct {
	Nodes    []Node    `json:"nodes"`
	Networks []Network `json:"networks"`
}

// Node is a node of a Layout.
type Node struct {
	Name     string      `json:"name"`
	Router   string      `json:"router"`
	Leader   bool        `json:"leader,omitempty"`
	Position *[2]float64 `json:"position,omitempty"` // where it starts, in metres
}

// Network is a network of a Layout. Without links or a range, all its members hear each other.
type Network struct {
	Name    string   `json:"name"`
	Kind    string   `json:"kind"`
	Rate    int64    `json:"rate_bit_per_s,omitempty"`
	Range   float64  `json:"range_m,omitempty"`
	Model   string   `json:"propagation,omitempty"`
	Members []string `json:"members"`
	Links   []Link   `json:"links,omitempty"`
}

// Link joins two members of a Network.
type Link struct {
	From   string `json:"from"`
	To     string `json:"to"`
	OneWay bool   `json:"oneway,omitempty"`
}

// Trace identifies the movement trace of a run.
type Trace struct {
	Name   string `json:"name"` // as the topology has it
	SHA256 string `json:"sha256"`
	Copy   string `json:"copy"` // a path in the run's folder
}

// NewLayout describes a topology.
func NewLayout(topo *topology.Topology) Layout {
	layout := Layout{Nodes: []Node{}, Networks: []Network{}}
	for _, n := range topo.Nodes {
		node := Node{Name: n.Name, Router: n.Router, Leader: n.Leader}
		if n.Position != nil {
			node.Position = &[2]float64{n.Position.X, n.Position.Y}
		}
		layout.Nodes = append(layout.Nodes, node)
	}
	for _, n := range topo.Networks {
		network := Network{
			Name: n.Name, Kind: string(n.Kind), Rate: n.Rate, Range: n.Propagation.Range, Model: n.Propagation.Model, Members: n.Members,
		}
		for _, link := range n.Links {
			network.Links = append(network.Links, Link{link.From, link.To, link.OneWay})
		}
		layout.Networks = append(layout.Networks, network)
	}
	return layout
}
