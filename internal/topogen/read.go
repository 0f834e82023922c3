package topogen

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/3drlab/3drlab/lab/topology"
)

// The formats of a file.
const (
	meshnetLab = "meshnet-lab"
	netJSON    = "NetJSON"
)

// graph is what a file of either format says.
type graph struct {
	format   string
	vertices []vertex
	edges    []edge
	notes    notes

	byID    map[string]int
	aliases map[string][]int // NetJSON's local addresses
	unread  map[string]bool
}

type vertex struct{ id, label string }

// edge is a link as the file lists it.
type edge struct {
	from, to      int
	kind          topology.Kind
	forward, back way
}

// way is one direction of a link.
type way struct {
	delivery float64
	stated   bool // by the file, and not assumed
}

// kinds maps the link types that community maps use.
var kinds = map[string]topology.Kind{
	"wifi": topology.WiFi, "wi-fi": topology.WiFi, "wireless": topology.WiFi, "wlan": topology.WiFi, "radio": topology.WiFi,
	"vpn": topology.Wire, "tunnel": topology.Wire, "other": topology.Wire, "wire": topology.Wire, "wired": topology.Wire,
	"cable": topology.Wire, "ethernet": topology.Wire, "fiber": topology.Wire, "fibre": topology.Wire,
}

func readGraph(text []byte, choice int) (*graph, error) {
	value, err := parseJSON(text)
	if err != nil {
		return nil, err
	}
	root, ok := value.(*object)
	if !ok || !root.has("links") && !root.has("type") {
		return nil, errors.New(`this is neither meshnet-lab JSON nor a NetJSON NetworkGraph: both are an object with "links"`)
	}
	g := &graph{format: meshnetLab, byID: map[string]int{}, aliases: map[string][]int{}, unread: map[string]bool{}}
	if root, err = g.choose(root, choice); err != nil {
		return nil, err
	}
	nodes, nodesErr := root.objects("nodes")
	links, linksErr := root.objects("links")
	if err := cmp.Or(nodesErr, linksErr); err != nil {
		return nil, err
	}
	if err := g.readNodes(nodes); err != nil {
		return nil, err
	}
	if err := g.readEnds(links, len(nodes) > 0); err != nil {
		return nil, err
	}
	if g.format == netJSON {
		err = g.readNetJSON(root, links)
	} else {
		err = g.readMeshnetLab(links)
	}
	g.leaveFields("", root)
	g.leaveFields("nodes.", nodes...)
	g.leaveFields("links.", links...)
	for _, field := range slices.Sorted(maps.Keys(g.unread)) {
		g.notes.add(leftOut, "fields that a lab has no use for", quote(field))
	}
	return g, err
}

func (g *graph) leaveFields(prefix string, objects ...*object) {
	for _, o := range objects {
		for key := range o.fields {
			g.unread[prefix+key] = true
		}
	}
}

func (g *graph) readNodes(nodes []*object) error {
	for _, o := range nodes {
		o.properties()
		id := o.text("id")
		if id == "" {
			return errorAt(o.line, `this node needs an "id", as text or a number`)
		}
		label := cmp.Or(o.text("name"), o.text("label"))
		if label == "" {
			label = o.text("properties.hostname")
		}
		if _, again := g.byID[id]; again {
			g.notes.add(merged, "nodes listed again", quote(id))
		} else {
			g.addVertex(id, label)
		}
		addresses, _ := o.fields["local_addresses"].([]any)
		for _, address := range addresses {
			g.aliases[textOf(address)] = append(g.aliases[textOf(address)], g.byID[id])
		}
		if cmp.Or(o.take("x"), o.take("y"), o.take("location"), o.take("properties.location")) != nil {
			g.notes.add(leftOut, "coordinates, since the links say who hears whom", quote(id))
		}
	}
	return nil
}

func (g *graph) addVertex(id, label string) int {
	g.byID[id] = len(g.vertices)
	g.vertices = append(g.vertices, vertex{id, label})
	return g.byID[id]
}

// readEnds makes an edge of each link, as yet without kind or loss.
func (g *graph) readEnds(links []*object, listsNodes bool) error {
	find := func(id string) int {
		if i, ok := g.byID[id]; ok {
			return i
		}
		if owners := g.aliases[id]; len(owners) == 1 {
			g.notes.add(guessed, "a link's end is the node with that local address", quote(id))
			g.byID[id] = owners[0]
			return owners[0]
		}
		if listsNodes {
			g.notes.add(guessed, "nodes that are linked but not listed exist", quote(id))
		}
		return g.addVertex(id, "")
	}
	for _, o := range links {
		o.properties()
		source, target := o.text("source"), o.text("target")
		if source == "" || target == "" {
			return errorAt(o.line, `this link needs a "source" and a "target", each the id of a node`)
		}
		g.edges = append(g.edges, edge{from: find(source), to: find(target), forward: way{delivery: 1}, back: way{delivery: 1}})
	}
	return nil
}

func (g *graph) describe(from, to int) string {
	return quote(g.vertices[from].id) + " to " + quote(g.vertices[to].id)
}

func (g *graph) setKind(e *edge, linkType string, usual topology.Kind) {
	switch e.kind = kinds[linkType]; {
	case linkType == "":
		e.kind = usual
		g.notes.add(guessed, fmt.Sprintf("links without a type are %s", usual), g.describe(e.from, e.to))
	case e.kind == "":
		e.kind = topology.Wire
		g.notes.add(guessed, "links of an unknown type are wire", g.describe(e.from, e.to)+" is "+quote(linkType))
	}
}

func (g *graph) readMeshnetLab(links []*object) error {
	for i, o := range links {
		e := &g.edges[i]
		g.setKind(e, o.keyword("type"), topology.WiFi)
		forward, hasForward, forwardErr := o.number("source_tq", 1)
		back, hasBack, backErr := o.number("target_tq", 1)
		if err := cmp.Or(forwardErr, backErr); err != nil {
			return err
		}
		switch {
		case hasForward && hasBack:
			e.forward, e.back = way{forward, true}, way{back, true}
		case hasForward || hasBack:
			e.forward, e.back = way{forward + back, hasForward}, way{forward + back, hasBack}
			g.notes.add(guessed, "a quality given for one direction holds for both", g.describe(e.from, e.to))
		case e.kind == topology.WiFi:
			g.notes.add(guessed, "Wi-Fi links without a quality have no loss", g.describe(e.from, e.to))
		}
	}
	return nil
}
