package topogen

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/3drlab/3drlab/internal/units"
	"github.com/3drlab/3drlab/lab/topology"
)

const (
	olsrUnit   = 1024 // olsrd's fixed-point ETX of a perfect link
	brokenETX  = 4096 // and from here on it calls a link broken
	batmanUnit = 255  // B.A.T.M.A.N.'s TQ of a perfect link
)

// choose settles the format, and returns the graph: the root, or one from a collection. The choice
// counts from 1; 0 is none.
func (g *graph) choose(root *object, choice int) (*object, error) {
	graphs := []*object{root}
	switch declared := root.text("type"); strings.ToLower(declared) {
	case "":
		if root.has("metric") || root.has("protocol") {
			g.format = netJSON
			g.notes.add(guessed, `the file is a NetworkGraph, though it has no "type"`)
		}
	case "networkgraph":
		g.format = netJSON
	case "networkcollection":
		members, err := root.objects("collection")
		if err != nil {
			return nil, err
		}
		g.format, graphs = netJSON, nil
		g.leaveFields("", root)
		for _, member := range members {
			if memberType := member.text("type"); strings.EqualFold(memberType, "NetworkGraph") {
				graphs = append(graphs, member)
			} else {
				g.notes.add(leftOut, "members of the collection that are not graphs", quote(memberType))
			}
		}
	default:
		return nil, errorAt(root.line, "the type is %s, and only a NetworkGraph or a NetworkCollection has a topology", quote(declared))
	}
	chosen := cmp.Or(choice, 1) - 1
	switch {
	case len(graphs) == 0:
		return nil, errorAt(root.line, "the collection has no NetworkGraph")
	case chosen < 0 || chosen >= len(graphs):
		return nil, fmt.Errorf("--graph %d: the file has %s", choice, units.Count(len(graphs), "graph"))
	}
	for i, other := range graphs {
		if i != chosen {
			g.notes.add(leftOut, "other graphs of the collection", fmt.Sprintf("--graph %d on line %d", i+1, other.line))
		}
	}
	return graphs[chosen], nil
}

func (g *graph) readNetJSON(root *object, links []*object) error {
	usual := topology.WiFi
	if slices.Contains([]string{"openvpn", "wireguard", "zerotier"}, root.keyword("protocol")) {
		usual = topology.Wire
	}
	var costs []float64
	var costed []*edge
	for i, o := range links {
		e := &g.edges[i]
		g.setKind(e, cmp.Or(o.keyword("type"), o.keyword("properties.type")), usual)
		cost, given, err := o.number("cost", math.Inf(1))
		if err != nil {
			return err
		}
		if given {
			costs, costed = append(costs, cost), append(costed, e)
		} else {
			g.notes.add(guessed, "links without a cost have no loss", g.describe(e.from, e.to))
		}
	}
	metric := root.text("metric")
	if len(costs) == 0 {
		return nil
	}
	deliveryOf := g.readMetric(metric, costs)
	if deliveryOf == nil {
		return nil
	}
	for i, e := range costed {
		if delivery := deliveryOf(costs[i]); delivery <= 1 {
			// The way back has a cost of its own only where the file lists it.
			e.forward, e.back = way{delivery, true}, way{delivery, false}
		} else {
			g.notes.add(guessed, "links with a cost that the metric cannot have lose nothing", g.describe(e.from, e.to))
		}
	}
	return nil
}

// readMetric returns what turns a cost into a delivery ratio, or nil. NetJSON does not say in which
// scale a metric is written, so that is judged from all the costs.
func (g *graph) readMetric(metric string, costs []float64) func(cost float64) float64 {
	costs = slices.DeleteFunc(slices.Clone(costs), func(cost float64) bool { return cost == 0 || math.IsInf(cost, 1) })
	anyCost := func(is func(float64) bool) bool { return slices.ContainsFunc(costs, is) }
	switch name := strings.ToLower(metric); {
	case strings.HasPrefix(name, "etx"):
		unit := 1.0
		if len(costs) > 0 && slices.Min(costs) >= olsrUnit {
			unit = olsrUnit
			g.notes.add(guessed, "ETX is in olsrd's units, where 1024 is a perfect link")
		}
		g.notes.add(guessed, "both directions share a link's ETX equally, each delivering 1/sqrt(ETX)")
		return func(cost float64) float64 {
			if cost/unit >= brokenETX {
				return 0
			}
			return math.Sqrt(unit / cost)
		}
	case name == "tq" && !anyCost(func(cost float64) bool { return cost > 1 }):
		g.notes.add(guessed, "TQ is a delivery ratio, where 1 is a perfect link")
		return func(cost float64) float64 { return cost }
	case name == "tq" && anyCost(func(cost float64) bool { return cost != math.Trunc(cost) }):
		g.notes.add(guessed, "costs are 255/TQ, as batadv-vis writes them")
		return func(cost float64) float64 { return 1 / cost }
	case name == "tq":
		g.notes.add(guessed, "TQ runs to 255, which is a perfect link")
		return func(cost float64) float64 { return cost / batmanUnit }
	case name == "":
		g.notes.add(leftOut, "costs, since the file names no metric")
	default:
		g.notes.add(leftOut, "costs, since the metric "+quote(metric)+" says nothing of loss")
	}
	return nil
}
