package air

import (
	"iter"
	"time"
)

// Path is how one radio's frames reach another.
type Path struct {
	Delay time.Duration
	// Jitter spreads the delay evenly by this much either way. Frames stay in order.
	Jitter time.Duration
	Loss   float64 // 0 to 1, for each attempt
	Signal int     // dBm at the receiver
}

// Room is a set of radios of one kind that all hear each other, with no link stored for any pair.
// The zero value is an empty room.
type Room struct{ radios []*Radio }

// hearing is a radio's part of the relation of who hears whom: a room, and exceptions to it.
// The slices keep the order of events independent of the order of maps.
type hearing struct {
	room     *Room
	roomPath Path
	paths    map[*Radio]*Path  // by receiver; nil for a path that was cut
	targets  []*Radio          // the keys of paths
	sources  []*Radio          // the radios that have this one among their targets
	changes  map[*Radio]Change // by receiver
}

// Enter puts a radio that is in no room into one, where the others hear it by path.
func (r *Radio) Enter(room *Room, path Path) {
	r.room, r.roomPath = room, path
	room.radios = append(room.radios, r)
}

// SetPath makes to, a radio of the same kind, hear r by path. The other direction is not changed.
func (r *Radio) SetPath(to *Radio, path Path) { r.setPath(to, &path) }

// Cut stops to from hearing r, even in one room. The other direction is not changed.
func (r *Radio) Cut(to *Radio) { r.setPath(to, nil) }

func (r *Radio) setPath(to *Radio, path *Path) {
	if to == r {
		return
	}
	if _, known := r.paths[to]; !known {
		r.targets = append(r.targets, to)
		to.sources = append(to.sources, r)
	}
	if r.paths == nil {
		r.paths = map[*Radio]*Path{}
	}
	r.paths[to] = path
	r.pathsChanged()
}

// PathTo reports whether to hears r, and how.
func (r *Radio) PathTo(to *Radio) (Path, bool) {
	if path := r.pathTo(to); path != nil {
		return *path, true
	}
	return Path{}, false
}

func (r *Radio) pathTo(to *Radio) *Path {
	path := r.plannedPath(to)
	if change, changed := r.changes[to]; changed && path != nil {
		return change.apply(*path)
	}
	return path
}

func (r *Radio) plannedPath(to *Radio) *Path {
	if r.off || to.off || to == r {
		return nil
	}
	if len(r.paths) > 0 {
		if path, known := r.paths[to]; known {
			return path
		}
	}
	if r.sharesRoom(to) {
		return &r.roomPath
	}
	return nil
}

func (r *Radio) sharesRoom(other *Radio) bool { return r.room != nil && r.room == other.room }

// Heard yields the radios that r hears, on whatever channel, each with its path to r.
func (r *Radio) Heard() iter.Seq2[*Radio, Path] {
	return func(yield func(*Radio, Path) bool) {
		for from := range r.roomAnd(r.sources) {
			if path := from.pathTo(r); path != nil && !yield(from, *path) {
				return
			}
		}
	}
}

// Audience yields the radios that hear r, on whatever channel, each with its path from r.
func (r *Radio) Audience() iter.Seq2[*Radio, Path] {
	return func(yield func(*Radio, Path) bool) {
		for to := range r.roomAnd(r.targets) {
			if path := r.pathTo(to); path != nil && !yield(to, *path) {
				return
			}
		}
	}
}

// roomAnd yields the radios of r's room and then those of others that are outside it.
func (r *Radio) roomAnd(others []*Radio) iter.Seq[*Radio] {
	return func(yield func(*Radio) bool) {
		if r.room != nil {
			for _, other := range r.room.radios {
				if !yield(other) {
					return
				}
			}
		}
		for _, other := range others {
			if !r.sharesRoom(other) && !yield(other) {
				return
			}
		}
	}
}
