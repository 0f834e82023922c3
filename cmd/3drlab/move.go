package main

import (
	"cmp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/internal/units"
)

func moveCommand() *cli.Command {
	return &cli.Command{
		Name:      "move",
		Category:  categoryFaults,
		Usage:     "put a node, with all of its radios, at a position in metres",
		ArgsUsage: "NODE X Y",
		Flags:     []cli.Flag{labFlag()},
		Action:    move,
	}
}

func move(c *cli.Context) error {
	l, err := attach(c, 3)
	if err != nil {
		return err
	}
	x, xErr := parseCoordinate(c.Args().Get(1))
	y, yErr := parseCoordinate(c.Args().Get(2))
	if err := cmp.Or(xErr, yErr); err != nil {
		return usageError{err}
	}
	return l.Move(c.Context, c.Args().First(), x, y)
}

func parseCoordinate(text string) (float64, error) {
	distance, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	metres, err := units.ParseDistance(distance)
	if negative && metres != 0 {
		metres = -metres
	}
	return metres, err
}
