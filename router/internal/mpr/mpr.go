// Package mpr selects multipoint relays: the neighbours that repeat a node's broadcasts, so that
// every node two hops away hears them. It follows RFC 3626, section 8.3.1, with equal willingness.
package mpr

import (
	"maps"
	"slices"
)

// Select returns the relays of self, sorted. The keys of neighbors are its symmetric neighbours, and
// each value lists that one's own, in any order. Ties go to the lowest identifier, by compare.
func Select[ID comparable](self ID, neighbors map[ID][]ID, compare func(a, b ID) int) []ID {
	ids := slices.SortedFunc(maps.Keys(neighbors), compare)
	ways, degree := twoHop(self, ids, neighbors)

	chosen := make([]bool, len(ids))
	gain := slices.Clone(degree) // how many of the uncovered each would cover
	covered := make([]bool, len(ways))
	choose := func(relay int) {
		chosen[relay] = true
		for far, through := range ways {
			if !covered[far] && slices.Contains(through, relay) {
				covered[far] = true
				for _, i := range through {
					gain[i]--
				}
			}
		}
	}
	for _, through := range ways {
		if len(through) == 1 && !chosen[through[0]] {
			choose(through[0])
		}
	}
	for slices.Contains(covered, false) {
		best := 0
		for i := range ids {
			if gain[i] > gain[best] || gain[i] == gain[best] && degree[i] > degree[best] {
				best = i
			}
		}
		choose(best)
	}

	var relays []ID
	for i, id := range ids {
		if chosen[i] {
			relays = append(relays, id)
		}
	}
	return relays
}

// twoHop lists, for each node that is exactly two hops away, the indices of the ids that reach it,
// and counts how many such nodes each of ids reaches.
func twoHop[ID comparable](self ID, ids []ID, neighbors map[ID][]ID) (ways [][]int, degree []int) {
	index := map[ID]int{}
	degree = make([]int, len(ids))
	for i, id := range ids {
		for _, far := range neighbors[id] {
			if _, near := neighbors[far]; near || far == self || id == self {
				continue
			}
			at, known := index[far]
			if !known {
				at, index[far], ways = len(ways), len(ways), append(ways, nil)
			}
			if !slices.Contains(ways[at], i) {
				ways[at] = append(ways[at], i)
				degree[i]++
			}
		}
	}
	return ways, degree
}
