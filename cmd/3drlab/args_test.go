package main

import (
	"strings"
	"testing"
)

func TestFlagsWorkBeforeAndAfterArguments(t *testing.T) {
	for typed, want := range map[string]string{
		"up a.toml --name x --no-wait":   "up --name x --no-wait -- a.toml",
		"up --name=x a.toml":             "up --name=x -- a.toml",
		"up -- --odd.toml":               "up -- --odd.toml",
		"--lab x --json status":          "status --lab x --json --",
		"logs a -f":                      "logs -f -- a",
		"exec a --lab x -- ping -c 3 b":  "exec --lab x -- a ping -c 3 b",
		"exec a ping -c 3 --lab x -- b":  "exec -- a ping -c 3 --lab x -- b",
		"exec a -- env -- x":             "exec -- a env -- x",
		"ping -5 b --count 2":            "ping --count 2 -- -5 b",
		"--version":                      "--version",
		"no-such-command a --flag value": "no-such-command a --flag value",
	} {
		if got := strings.Join(flagsFirst(newApp(), strings.Fields("3drlab "+typed))[1:], " "); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}
