package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/internal/routerctl"
)

func scanCommand() *cli.Command {
	return &cli.Command{
		Name:      "scan",
		Category:  categoryRouters,
		Usage:     "list the networks that a node's radios hear",
		ArgsUsage: "NODE",
		Flags:     membershipFlags(interfaceFlag("scan with this `INTERFACE` only")),
		Action:    scan,
	}
}

func scan(c *cli.Context) error {
	response, err := askMember(c, routerctl.CommandScan, routerctl.Plan{})
	if err != nil {
		return err
	}
	heard := append([]routerctl.Heard{}, response.Heard...)
	return printResult(c, heard, func(w io.Writer) error {
		if len(heard) == 0 {
			notef("no network is heard")
			return nil
		}
		rows := [][]string{{"NETWORK", "INTERFACE", "MAC", "CHANNEL", "SIGNAL", "STANDING"}}
		for _, h := range heard {
			channel := "-"
			if h.Channel != 0 {
				channel = strconv.Itoa(h.Channel)
			}
			// The name is a stranger's, and may hold anything.
			quoted := strconv.Quote(h.Network)
			rows = append(rows, []string{
				quoted[1 : len(quoted)-1], h.Interface, h.MAC.String(), channel, fmt.Sprint(h.Signal, " dBm"), cmp.Or(h.Standing, "-"),
			})
		}
		return printTable(w, rows)
	})
}
