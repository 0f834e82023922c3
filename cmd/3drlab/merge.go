package main

import (
	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/measure"
)

func mergeCommand() *cli.Command {
	return &cli.Command{
		Name:      "merge",
		Category:  categoryMeasuring,
		Usage:     "join the shards of a campaign into the results of one run",
		ArgsUsage: "DIR...",
		Flags:     []cli.Flag{outFlag(), jsonFlag()},
		Action: func(c *cli.Context) error {
			results, dir, err := measure.Merge(c.Args().Slice(), c.String("out"))
			return showResults(c, results, dir, err)
		},
	}
}
