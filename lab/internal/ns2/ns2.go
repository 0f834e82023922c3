// Package ns2 reads the movement traces of ns-2, as setdest, BonnMotion and SUMO write them.
package ns2

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/3drlab/3drlab/internal/textfile"
	"github.com/3drlab/3drlab/lab/internal/space"
)

// Node is the movement of one node of a trace.
type Node struct {
	ID        int
	Start     space.Point
	Waypoints []space.Waypoint // as space.Follow takes them
}

// maxIDs is more than a lab has nodes, since a lab may follow only some of a trace.
const maxIDs = 100_000

// untimed is the time of a line without one, which acts before all others wherever it stands.
const untimed time.Duration = -1

// command is one line about a node: a setdest, or else the setting of one coordinate.
type command struct {
	line, id int
	at       time.Duration
	axis     string // x_, y_ or z_; empty for setdest
	value    float64
	to       space.Point
	speed    float64
}

var errUnknown = errors.New(`expected $node_(N) set X_ x, or $ns_ at T "$node_(N) setdest x y speed"`)

// Parse returns the nodes of a decoded text in order of their ids. An error is a *textfile.Error.
func Parse(text []byte) ([]Node, error) {
	commands := map[int][]command{}
	line := 0
	for content := range strings.Lines(string(text)) {
		line++
		c, aboutNode, err := parseLine(content)
		if err != nil {
			return nil, &textfile.Error{Line: line, Cause: err.Error()}
		}
		if aboutNode {
			c.line = line
			commands[c.id] = append(commands[c.id], c)
		}
		if len(commands) > maxIDs {
			return nil, &textfile.Error{Line: line, Cause: fmt.Sprintf("the trace has more than the limit of %d node ids", maxIDs)}
		}
	}
	if len(commands) == 0 {
		return nil, &textfile.Error{Cause: "the trace has no nodes"}
	}
	var nodes []Node
	for _, id := range slices.Sorted(maps.Keys(commands)) {
		node, err := replay(commands[id])
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

func parseLine(line string) (c command, aboutNode bool, err error) {
	line, _, _ = strings.Cut(line, "#")
	line = strings.ToLower(strings.TrimRight(strings.TrimSpace(line), "; \t"))
	words := strings.Fields(line)
	c.at = untimed
	if len(words) > 3 && words[0] == "$ns_" && words[1] == "at" {
		seconds, err := number("time", words[2], 0, space.MaxTime.Seconds())
		if err != nil {
			return c, false, err
		}
		c.at = time.Duration(math.Round(seconds * float64(time.Second)))
		// Without its closing quote, a line may have been cut short within a number.
		script := strings.Join(words[3:], " ")
		if ends := script[:1] + script[len(script)-1:]; len(script) < 2 || ends != `""` && ends != "{}" {
			return c, false, errors.New(`the command after the time must be in plain quotes (")`)
		}
		if words = strings.Fields(script[1 : len(script)-1]); len(words) == 0 {
			return c, false, errUnknown
		}
	}
	if len(words) == 0 || words[0] == "$god_" { // setdest's table of hop counts
		return c, false, nil
	}
	return c, true, c.parse(words)
}

func (c *command) parse(words []string) (err error) {
	id, opened := strings.CutPrefix(strings.TrimPrefix(words[0], `\`), "$node_(")
	id, closed := strings.CutSuffix(id, ")")
	if !opened || !closed {
		return errUnknown
	}
	if c.id, err = strconv.Atoi(id); err != nil || c.id < 0 {
		return fmt.Errorf("the node id %.40q is not a whole number from 0", id)
	}
	const far = space.MaxCoordinate
	switch {
	case len(words) == 4 && words[1] == "set" && slices.Contains([]string{"x_", "y_", "z_"}, words[2]):
		c.axis = words[2]
		c.value, err = number("coordinate", words[3], -far, far)
		return err
	case len(words) == 5 && words[1] == "setdest":
		var errs [3]error
		c.at = max(c.at, 0)
		c.to.X, errs[0] = number("coordinate", words[2], -far, far)
		c.to.Y, errs[1] = number("coordinate", words[3], -far, far)
		c.speed, errs[2] = number("speed", words[4], 0, far)
		return cmp.Or(errs[:]...)
	}
	return errUnknown
}

func number(what, word string, least, most float64) (float64, error) {
	n, err := strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(n) {
		return 0, fmt.Errorf("the %s %.40q is not a number such as 12.5", what, word)
	}
	if n < least || n > most {
		return 0, fmt.Errorf("the %s %.40s is out of range; use %.0f to %.0f", what, word, least, most)
	}
	return n, nil
}

// replay turns one node's commands into waypoints. Each command ends the walk that is under way.
func replay(commands []command) (Node, error) {
	slices.SortStableFunc(commands, func(a, b command) int { return cmp.Compare(a.at, b.at) })
	node := Node{ID: commands[0].id, Start: space.Point{X: math.NaN(), Y: math.NaN()}}
	for _, c := range commands {
		if c.at <= 0 {
			node.Start = c.place(node.Start)
		}
	}
	if !node.Start.Valid() {
		cause := fmt.Sprintf("node %d has no starting position; set both its X_ and its Y_", node.ID)
		return node, &textfile.Error{Line: commands[0].line, Cause: cause}
	}
	last := space.Waypoint{Point: node.Start}
	goal := last
	reach := func(w space.Waypoint) {
		if w != last {
			node.Waypoints, last = append(node.Waypoints, w), w
		}
	}
	for _, c := range commands {
		if c.axis == "z_" || c.axis != "" && c.at <= 0 {
			continue
		}
		if goal.At <= c.at {
			reach(goal)
		}
		reach(space.Waypoint{At: c.at, Point: last.Between(goal, c.at)})
		goal = space.Waypoint{At: c.at, Point: c.place(last.Point)}
		if c.speed > 0 {
			goal = last.Travel(c.to, c.speed)
		}
	}
	reach(goal)
	return node, nil
}

// place applies the setting of a coordinate.
func (c command) place(p space.Point) space.Point {
	switch c.axis {
	case "x_":
		p.X = c.value
	case "y_":
		p.Y = c.value
	}
	return p
}
