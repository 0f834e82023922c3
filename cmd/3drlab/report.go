package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/internal/units"
	"github.com/3drlab/3drlab/measure"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Category:  categoryMeasuring,
		Usage:     "build report.html, the plots and junit.xml again from stored results",
		ArgsUsage: "DIR",
		Flags:     []cli.Flag{jsonFlag()},
		Action:    rebuildReport,
	}
}

func rebuildReport(c *cli.Context) error {
	if err := needArgs(c, 1); err != nil {
		return err
	}
	paths, err := measure.Report(c.Args().First())
	if err != nil {
		return err
	}
	return printResult(c, map[string][]string{"files": paths}, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "wrote %s, %s and %s\n", paths[1], paths[0], units.Count(len(paths)-2, "plot"))
		return err
	})
}
