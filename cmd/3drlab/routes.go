package main

import (
	"io"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/internal/routerctl"
)

func routesCommand() *cli.Command {
	return &cli.Command{
		Name:      "routes",
		Category:  categoryRouters,
		Usage:     "list the routes of a node's router",
		ArgsUsage: "NODE",
		Flags:     askFlags(),
		Action:    showRoutes,
	}
}

func showRoutes(c *cli.Context) error {
	response, err := askRouter(c, routerctl.CommandRoutes)
	if err != nil {
		return err
	}
	routes := append([]routerctl.Route{}, response.Routes...) // [] rather than null
	return printResult(c, routes, func(w io.Writer) error {
		if len(routes) == 0 {
			notef("the router has no routes")
			return nil
		}
		rows := [][]string{{"NODE", "DESTINATION", "VIA", "NEXT HOP", "INTERFACE", "HOPS", "COST"}}
		for _, r := range routes {
			destination := r.Destination.String()
			if r.Destination.IsUnspecified() {
				destination = "default"
			}
			rows = append(rows, []string{
				r.Node, destination, r.Via, r.NextHop.String(), r.Interface, strconv.Itoa(r.Hops), strconv.Itoa(r.Cost),
			})
		}
		return printTable(w, rows)
	})
}
