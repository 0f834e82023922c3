package mpr

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestChoices(t *testing.T) {
	for name, c := range map[string]struct {
		neighbors map[int][]int
		want      []int
	}{
		"alone":                         {nil, nil},
		"all hear each other":           {map[int][]int{1: {0, 2}, 2: {0, 1}}, nil},
		"the only ways come first":      {map[int][]int{1: {11, 12, 13, 14}, 2: {11, 12, 15}, 3: {13, 14, 16}}, []int{2, 3}},
		"then the one that covers most": {map[int][]int{1: {11}, 2: {12}, 3: {11, 12}}, []int{3}},
		"then the higher degree":        {map[int][]int{1: {11, 12}, 2: {13}, 3: {12, 13}}, []int{1, 3}},
		"then the lowest identifier":    {map[int][]int{2: {11}, 1: {11}}, []int{1}},
	} {
		if got := Select(0, c.neighbors, cmp.Compare); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestRelaysCoverEveryTwoHopNeighbour(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		neighbors := rapid.MapOf(rapid.IntRange(1, 15), rapid.SliceOf(rapid.IntRange(0, 40))).Draw(t, "neighbors")
		relays := Select(0, neighbors, cmp.Compare)
		isTwoHop := func(id int) bool { _, near := neighbors[id]; return !near && id != 0 }
		for _, theirs := range neighbors {
			for _, far := range theirs {
				if isTwoHop(far) && !slices.ContainsFunc(relays, func(r int) bool { return slices.Contains(neighbors[r], far) }) {
					t.Fatalf("%v do not cover %d", relays, far)
				}
			}
		}
		for _, relay := range relays {
			if !slices.ContainsFunc(neighbors[relay], isTwoHop) {
				t.Fatalf("%d covers nothing", relay)
			}
		}
		shuffled := map[int][]int{}
		for id, theirs := range neighbors {
			shuffled[id] = slices.Clone(theirs)
			slices.Reverse(shuffled[id])
		}
		if again := Select(0, shuffled, cmp.Compare); !slices.Equal(again, relays) {
			t.Fatalf("%v in one order, %v in another", relays, again)
		}
	})
}
