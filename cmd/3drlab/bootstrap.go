package main

import (
	"net/netip"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/internal/routerctl"
)

func bootstrapCommand() *cli.Command {
	const configured = "the configured one"
	return &cli.Command{
		Name:        "bootstrap",
		Category:    categoryRouters,
		Usage:       "have a node start a network, as its Leader",
		Description: "It is for a node that is manual, or has left.",
		ArgsUsage:   "NODE",
		Flags: membershipFlags(
			interfaceFlag("start it on this `INTERFACE` only"),
			&cli.StringFlag{Name: "name", Aliases: []string{"network"}, Usage: "the network's `NAME`; scans show those that begin with 3DR", DefaultText: configured},
			&cli.IntFlag{Name: "channel", Usage: "the Wi-Fi `CHANNEL`", DefaultText: configured},
			&cli.StringFlag{Name: "range", Usage: "the `SUBNET` from which addresses are given, such as 10.1.0.0/16", DefaultText: configured},
		),
		Action: bootstrap,
	}
}

func bootstrap(c *cli.Context) (err error) {
	plan := routerctl.Plan{Network: c.String("name"), Channel: c.Int("channel")}
	if c.IsSet("channel") && plan.Channel == 0 {
		return usagef("there is no channel 0")
	}
	if c.IsSet("range") {
		if plan.Range, err = netip.ParsePrefix(c.String("range")); err != nil {
			return usagef("--range %q is not a subnet, such as 10.1.0.0/16", c.String("range"))
		}
	}
	return enterNetwork(c, routerctl.CommandBootstrap, "started", plan)
}
