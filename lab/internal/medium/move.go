package medium

import "fmt"

// Move puts all of a node's radios at a position, and ends its scripted movement.
func (m *Medium) Move(node string, _, _ float64) error {
	return fmt.Errorf("node %q has no position", node)
}

// Position is where a node is now, in metres, if it has a position.
func (m *Medium) Position(_ string) (x, y float64, ok bool) { return 0, 0, false }

// StartMovement makes the present time 0 of all scripted movement.
func (m *Medium) StartMovement() {}
