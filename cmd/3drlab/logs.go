package main

import "github.com/urfave/cli/v2"

func logsCommand() *cli.Command {
	return &cli.Command{
		Name:      "logs",
		Category:  categoryNodes,
		Usage:     "print the log of a node's router",
		ArgsUsage: "NODE",
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "follow", Aliases: []string{"f"}, Usage: "go on printing new lines", DisableDefaultText: true},
			labFlag(),
		},
		Action: func(c *cli.Context) error {
			l, err := attach(c, 1)
			if err != nil {
				return err
			}
			if err := l.Logs(c.Context, c.Args().First(), c.App.Writer, c.Bool("follow")); c.Err() == nil {
				return err
			}
			return nil // Ctrl-C is how following ends
		},
	}
}
