package plan

import (
	"fmt"
	"testing"
)

func TestPlansGoByWhoIsInRange(t *testing.T) {
	text := "router = 'static'\nnetwork.pan = { kind = 'bluetooth', range = 10 }\n"
	for i, x := range []int{0, 8, 16, 50, 51, 52, 99} {
		text += fmt.Sprintf("node.%c = { networks = 'pan', position = [%d, 0] }\n", 'a'+i, x)
	}
	lab := parse(t, text)
	graph := NewGraph(lab, LabAddressed)
	if routes := graph.Routes("a"); len(routes) != 1 || routes[0].Neighbour != "b" {
		t.Errorf("a has routes %v, want one through b", routes)
	}
	if got, want := fmt.Sprint(Piconets(lab, lab.Networks[0])), "[{b [a c]} {d [e f]} {g []}]"; got != want {
		t.Errorf("piconets %s, want %s", got, want)
	}
}
