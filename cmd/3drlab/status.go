package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/status"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:     "status",
		Category: categoryLabs,
		Usage:    "show a lab's nodes, routers and addresses",
		Flags:    []cli.Flag{labFlag(), jsonFlag()},
		Action:   showStatus,
	}
}

func showStatus(c *cli.Context) error {
	l, err := attach(c, 0)
	if err != nil {
		return err
	}
	state, err := l.Status(c.Context)
	if err != nil {
		return err
	}
	return printResult(c, state, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "lab %s: %s, %s radios, up %s, supervisor %d\n", state.Name,
			counted(len(state.Nodes), "node"), state.Radio, time.Since(state.Started).Round(time.Second), state.PID)
		return cmp.Or(err, printNodes(w, state))
	})
}

func printNodes(w io.Writer, state *lab.Status) error {
	rows := [][]string{{"NODE", "ROUTER", "STATE", "ADDRESSES"}}
	var problems, adapters []string
	for _, node := range state.Nodes {
		condition := "running"
		if !node.Running {
			condition = "crashed"
			problems = append(problems, fmt.Sprintf("%s: %s; see `3drlab logs %[1]s`\n", node.Name, node.Problem))
		}
		rows = append(rows, []string{node.Name, node.Router, condition, describeAddresses(node)})
		for _, iface := range node.Interfaces {
			if iface.Adapter != "" {
				adapters = append(adapters, fmt.Sprintf("%s on %s is the host's %s, %s\n", node.Name, iface.Network, iface.Adapter, iface.MAC))
			}
		}
	}
	if err := printTable(w, rows); err != nil {
		return err
	}
	_, err := io.WriteString(w, strings.Join(slices.Concat(adapters, problems), ""))
	return err
}

func describeAddresses(node status.Node) string {
	var parts []string
	for _, address := range node.Addresses {
		text := address.String()
		if at := slices.IndexFunc(node.Interfaces, func(i status.Interface) bool { return i.Address == address }); at >= 0 {
			text += " (" + node.Interfaces[at].Name + ")"
		}
		parts = append(parts, text)
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}
