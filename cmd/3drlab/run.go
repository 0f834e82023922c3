package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/measure"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name:      "run",
		Category:  categoryMeasuring,
		Usage:     "build a lab, take its measurements, write the results and take it down",
		ArgsUsage: "FILE",
		Flags: append(upFlags(), jsonFlag(),
			&cli.StringFlag{Name: "out", Aliases: []string{"o"}, Usage: "the `DIR` for the results", DefaultText: "results/NAME-DATE-TIME"}),
		Action: run,
	}
}

func run(c *cli.Context) error {
	t, err := loadTopology(c)
	if err != nil {
		return err
	}
	// A reader that has gone, such as head, must not cost the results.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	progress := newProgress()
	options := measure.Options{Dir: c.String("out"), Progress: progress.update}
	if options.Lab, err = upOptions(c); err != nil {
		return err
	}
	if c.String("name") != "" {
		options.Lab.Name = t.Name
	}
	results, dir, err := measure.Run(c.Context, t, options)
	progress.clear()
	if results == nil {
		return err
	}
	err = errors.Join(err, printResult(c, results, func(w io.Writer) error { return printRun(w, results) }))
	notef("results are in %s", dir)
	if err == nil && !results.Passed {
		return errors.New("a measurement failed or missed an expectation")
	}
	return err
}

func printRun(w io.Writer, results *measure.Results) error {
	_, err := fmt.Fprintf(w, "%s: seed %d, %s radios, %.1f s\n\n",
		results.Name, results.Seed, results.Radio, results.Finished.Sub(results.Started).Seconds())
	if err != nil {
		return err
	}
	return measure.WriteTable(w, results.Trials[0].Measurements...)
}
