package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/lab"
)

func startCommand() *cli.Command {
	return &cli.Command{
		Name:      "start",
		Category:  categoryFaults,
		Usage:     "bring back a stopped, killed or crashed node, and return once the routes are there",
		ArgsUsage: "NODE",
		Flags:     append(waitFlags(), labFlag()),
		Action:    startNode,
	}
}

func startNode(c *cli.Context) error {
	timeout, err := waitTimeout(c)
	if err != nil {
		return err
	}
	l, err := attach(c, 1)
	if err != nil {
		return err
	}
	if err := l.Start(c.Context, c.Args().First()); err != nil || c.Bool("no-wait") {
		return err
	}
	return l.Wait(c.Context, cmp.Or(timeout, lab.DefaultTimeout))
}
