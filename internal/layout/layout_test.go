package layout

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func grid(columns, rows int) Graph {
	g := Graph{Nodes: columns * rows}
	for i := range g.Nodes {
		if i%columns > 0 {
			g.Edges = append(g.Edges, [2]int{i - 1, i})
		}
		if i >= columns {
			g.Edges = append(g.Edges, [2]int{i - columns, i})
		}
	}
	return g
}

func tree(nodes, fanout int) Graph {
	g := Graph{Nodes: nodes}
	for i := 1; i < nodes; i++ {
		g.Edges = append(g.Edges, [2]int{(i - 1) / fanout, i})
	}
	return g
}

func TestNodesAreClearOfEachOtherAndEdgesShort(t *testing.T) {
	for name, c := range map[string]struct {
		Graph
		longest float64
	}{
		"chain": {grid(3, 1), 1.1}, "grid": {grid(5, 5), 1.5}, "large grid": {grid(15, 14), 1.6},
		"tree": {tree(210, 4), 4}, "star": {tree(25, 24), 2.5}, "no edges": {Graph{Nodes: 25}, 0},
	} {
		points := Place(c.Graph, 1)
		for i, a := range points {
			for _, b := range points[:i] {
				if distance(a, b) < 0.45 {
					t.Fatalf("%s: %v and %v crowd each other", name, a, b)
				}
			}
		}
		for _, e := range c.Edges {
			if length := distance(points[e[0]], points[e[1]]); length > c.longest {
				t.Fatalf("%s: an edge is %.2f long", name, length)
			}
		}
		if low, high := Bounds(points); high.X-low.X < 0.98*(high.Y-low.Y) {
			t.Errorf("%s is higher than wide", name)
		}
	}
}

func TestAnyGraphKeepsItsPositionsAndRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := Graph{Nodes: rapid.IntRange(0, 10).Draw(t, "nodes"), Positions: map[int]Point{}}
		for i := range g.Nodes {
			g.Edges = append(g.Edges, [2]int{i, rapid.IntRange(0, g.Nodes-1).Draw(t, "peer")})
			if rapid.Bool().Draw(t, "placed") {
				g.Positions[i] = Point{float64(rapid.IntRange(-500, 500).Draw(t, "x")), 7}
			}
		}
		points := Place(g, 3)
		if !slices.Equal(points, Place(g, 3)) {
			t.Fatal("the same seed gave two drawings")
		}
		for i, p := range points {
			if given, placed := g.Positions[i]; placed && p != given || math.IsNaN(p.X+p.Y) {
				t.Fatalf("node %d is at %v", i, p)
			}
		}
	})
}
