package main

import (
	"errors"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure"
)

// quantity reads a flag that is written with a unit. It adds any mistake to *errs.
func quantity[T any](c *cli.Context, name string, parse func(string) (T, error), errs *error) (value T) {
	if c.String(name) == "" && !c.IsSet(name) {
		return value
	}
	value, err := parse(c.String(name))
	if err != nil {
		*errs = errors.Join(*errs, usagef("--%s: %w", name, err))
	}
	return value
}

// measureOnce takes a measurement between the command's two arguments, and prints it.
func measureOnce(c *cli.Context, spec topology.Measure) error {
	l, err := attach(c, 2)
	if err != nil {
		return err
	}
	spec.Name, spec.From, spec.To = spec.Kind, c.Args().Get(0), c.Args().Get(1)
	spec.To, spec.Network, _ = strings.Cut(spec.To, ".")
	progress := newProgress()
	m, err := measure.Take(c.Context, l, spec, progress.update)
	progress.clear()
	if m == nil || is[*lab.MissingError](err) {
		return err
	}
	return errors.Join(err, printResult(c, m, func(w io.Writer) error { return measure.WriteTable(w, m) }))
}
