// Package layout places the nodes of a graph in the plane, for drawing.
//
// It minimises stress: two nodes should lie as far apart as the hops between them. The method is that
// of Zheng, Pawar and Goodman, "Graph Drawing by Stochastic Gradient Descent".
package layout

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Point is a place in the plane.
type Point struct{ X, Y float64 }

// Graph is what is to be drawn. Its nodes are numbered from 0.
type Graph struct {
	Nodes int
	Edges [][2]int
	// Positions holds the nodes whose place is given, in any unit of length.
	Positions map[int]Point
}

const (
	rounds    = 50
	maxPairs  = 100_000 // beyond this many, distances are taken from a sample of the nodes
	maxRoomy  = 300     // nodes that get the whole clearance
	clearance = 0.6     // the least distance aimed at, in edges
)

// Place returns a point for each node, the same for the same seed. Nodes with a position keep it, and
// the rest are set around them. Without positions, an edge is about 1 long and the drawing is wider
// than it is high.
func Place(g Graph, seed uint64) []Point {
	d := &drawing{Graph: g, points: make([]Point, g.Nodes), free: make([]float64, g.Nodes), random: rand.New(rand.NewPCG(seed, 0))}
	d.scatter()
	if len(g.Positions) == g.Nodes {
		return d.points
	}
	springs, start := d.springs(), slices.Clone(d.points)
	var best []Point
	least := math.Inf(1)
	// A descent can end folded, so small graphs get several.
	for range min(max(maxPairs/max(len(springs), 1), 1), 6) {
		d.descend(springs)
		if stress := d.stress(springs); best == nil || stress < least {
			best, least = slices.Clone(d.points), stress
		}
		copy(d.points, start)
	}
	d.points = best
	d.separate()
	if len(g.Positions) == 0 {
		d.level()
	}
	return d.points
}

type drawing struct {
	Graph
	points []Point
	free   []float64 // 1 for a node that may move, else 0
	unit   float64   // the length of an edge
	random *rand.Rand
}

// scatter puts the free nodes at random among the placed ones.
func (d *drawing) scatter() {
	var placed []Point
	for i := range d.points {
		if p, given := d.Positions[i]; given {
			placed = append(placed, p)
		}
	}
	low, high := Bounds(placed)
	if d.unit = distance(low, high) / math.Sqrt(float64(len(placed))); !(d.unit > 0) {
		d.unit = 1
	}
	for i := range d.points {
		p, given := d.Positions[i]
		if !given {
			p, d.free[i] = Point{(low.X+high.X)/2 + d.unit*d.random.NormFloat64(), (low.Y+high.Y)/2 + d.unit*d.random.NormFloat64()}, 1
		}
		d.points[i] = p
	}
}

// spring wants two nodes so many hops apart.
type spring struct {
	a, b int
	hops float64
}

func (d *drawing) springs() (springs []spring) {
	neighbours := make([][]int, d.Nodes)
	for _, e := range d.Edges {
		neighbours[e[0]], neighbours[e[1]] = append(neighbours[e[0]], e[1]), append(neighbours[e[1]], e[0])
	}
	sources := d.random.Perm(d.Nodes)
	if d.Nodes*(d.Nodes-1)/2 > maxPairs {
		sources = sources[:max(maxPairs/d.Nodes, 1)]
		for _, e := range d.Edges {
			springs = append(springs, spring{e[0], e[1], 1})
		}
	}
	done := make([]bool, d.Nodes)
	for _, a := range sources {
		done[a] = true
		hops := hopsFrom(a, neighbours)
		apart := max(float64(slices.Max(hops))+1, math.Sqrt(float64(d.Nodes))/2) // for nodes with no path
		for b, n := range hops {
			switch {
			case done[b]:
			case n < 0:
				springs = append(springs, spring{a, b, apart})
			default:
				springs = append(springs, spring{a, b, float64(n)})
			}
		}
	}
	return springs
}

// hopsFrom gives -1 for a node that cannot be reached.
func hopsFrom(source int, neighbours [][]int) []int {
	hops := slices.Repeat([]int{-1}, len(neighbours))
	hops[source] = 0
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if hops[next] < 0 {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}

func (d *drawing) descend(springs []spring) {
	longest := 1.0
	for _, s := range springs {
		longest = max(longest, s.hops)
	}
	const lastStep = 0.005
	for round := range rounds {
		step := longest * longest * math.Pow(lastStep/(longest*longest), float64(round)/(rounds-1))
		d.random.Shuffle(len(springs), func(i, j int) { springs[i], springs[j] = springs[j], springs[i] })
		for _, s := range springs {
			d.pull(s.a, s.b, s.hops*d.unit, min(step/(s.hops*s.hops), 1))
		}
	}
}

// pull moves two nodes a share of the way to being a length apart.
func (d *drawing) pull(i, j int, length, share float64) {
	a, b, free := &d.points[i], &d.points[j], d.free[i]+d.free[j]
	if free == 0 || i == j {
		return
	}
	dx, dy := a.X-b.X, a.Y-b.Y
	if dx == 0 && dy == 0 {
		dx, dy = 1e-6*d.unit*d.random.NormFloat64(), 1e-6*d.unit
	}
	move := share * (1 - length/math.Sqrt(dx*dx+dy*dy)) / free
	a.X, a.Y = a.X-move*dx*d.free[i], a.Y-move*dy*d.free[i]
	b.X, b.Y = b.X+move*dx*d.free[j], b.Y+move*dy*d.free[j]
}

func (d *drawing) stress(springs []spring) (total float64) {
	for _, s := range springs {
		off := distance(d.points[s.a], d.points[s.b])/(s.hops*d.unit) - 1
		total += off * off
	}
	return total
}

// separate pushes apart the nodes that crowd each other, as the leaves of a hub do.
func (d *drawing) separate() {
	// Thousands cannot all have room without losing the shape.
	room := clearance * d.unit * min(math.Sqrt(maxRoomy/float64(d.Nodes)), 1)
	for crowded, round := true, 0; crowded && round < 5*rounds; round++ {
		crowded = false
		cells := map[[2]int][]int{}
		for i, p := range d.points {
			x, y := int(math.Floor(p.X/room)), int(math.Floor(p.Y/room))
			for around := range 9 {
				for _, j := range cells[[2]int{x + around%3 - 1, y + around/3 - 1}] {
					if d.free[i]+d.free[j] > 0 && distance(d.points[i], d.points[j]) < 0.9*room {
						d.pull(i, j, room, 1)
						crowded = true
					}
				}
			}
			cells[[2]int{x, y}] = append(cells[[2]int{x, y}], i)
		}
	}
}

// level turns the drawing to where it is least high, with the first node to the left of the last.
func (d *drawing) level() {
	start, least := slices.Clone(d.points), math.Inf(1)
	turned := make([]Point, len(start))
	for step := range 1440 {
		sin, cos := math.Sincos(float64(step) * math.Pi / 720)
		for i, p := range start {
			turned[i] = Point{p.X*cos - p.Y*sin, p.X*sin + p.Y*cos}
		}
		if low, high := Bounds(turned); high.Y-low.Y < least && turned[0].X <= turned[len(turned)-1].X {
			least = high.Y - low.Y
			copy(d.points, turned)
		}
	}
}

// Bounds returns the corners of the smallest upright box around the points.
func Bounds(points []Point) (low, high Point) {
	for i, p := range points {
		if i == 0 {
			low, high = p, p
		}
		low, high = Point{min(low.X, p.X), min(low.Y, p.Y)}, Point{max(high.X, p.X), max(high.Y, p.Y)}
	}
	return low, high
}

func distance(a, b Point) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }
