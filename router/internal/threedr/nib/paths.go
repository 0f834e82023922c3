package nib

import (
	"container/heap"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// lastResort is the cost of a link that either end announces as failing: more than 64 others have.
const lastResort = 64 << 16

// Path is the cheapest way to a node.
type Path struct {
	Reachable bool
	First     int // the first hop, as an index into the links given to Route
	Hops      int
	Cost      int
}

// Route finds the cheapest path from self, whose links are given, to every node, and returns the
// other nodes that it reaches, nearest first. A link counts only if both ends announce it.
func (b *Base) Route(self mac.Addr, links []wire.Neighbor, now time.Time) []*Entry {
	for _, e := range b.entries {
		if e.Path.Reachable {
			e.needed = now
		}
		e.Path = Path{}
	}
	b.hashes = [wire.Buckets]uint64{}
	origin := b.entries[self]
	if origin == nil {
		return nil
	}
	origin.Path.Reachable = true
	reached := make([]*Entry, 0, len(b.entries))
	for queue := (frontier{{origin, 0}}); len(queue) > 0; {
		next := heap.Pop(&queue).(candidate)
		from := next.entry
		if next.cost > from.Path.Cost {
			continue
		}
		b.addToDigest(from)
		if from != origin {
			reached = append(reached, from)
			links = from.Neighbors
		}
		for i, link := range links {
			path := Path{true, from.Path.First, from.Path.Hops + 1, from.Path.Cost + max(int(link.Cost), 1)}
			if from == origin {
				path.First = i
			}
			to := b.entries[link.Node]
			if to == nil || to.Path.Reachable && to.Path.Cost <= path.Cost {
				continue
			}
			back, announced := to.costTo(from.ID, link.Medium)
			if link.Cost == wire.FailingCost || back == wire.FailingCost {
				path.Cost = from.Path.Cost + lastResort
			}
			if !announced || to.Path.Reachable && to.Path.Cost <= path.Cost {
				continue
			}
			to.Path = path
			heap.Push(&queue, candidate{to, path.Cost})
		}
	}
	return reached
}

// costTo is the lowest that e announces for a link with the node on the medium.
func (e *Entry) costTo(id mac.Addr, medium wire.Medium) (cost uint16, announced bool) {
	cost = wire.FailingCost
	for _, n := range e.Neighbors {
		if n.Node == id && n.Medium == medium {
			cost, announced = min(cost, n.Cost), true
		}
	}
	return cost, announced
}

func (b *Base) addToDigest(e *Entry) {
	bucket := Bucket(e.ID)
	for _, r := range e.records {
		b.hashes[bucket] += r.hash()
	}
}

type candidate struct {
	entry *Entry
	cost  int
}

// frontier is a heap. Ties go by ID, so that the same graph always gives the same routes.
type frontier []candidate

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(x any)   { *f = append(*f, x.(candidate)) }

func (f frontier) Less(i, j int) bool {
	if f[i].cost != f[j].cost {
		return f[i].cost < f[j].cost
	}
	return f[i].entry.ID.Compare(f[j].entry.ID) < 0
}

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
