package topology

import (
	"strings"
	"testing"
)

const oneNode = "network.w.kind = 'wire'\nnode.a.networks = 'w'\n"

func TestADaemonReplacesOnlyTheKeysThatItSets(t *testing.T) {
	text := oneNode + "[daemon.BabelD]\ncommand = ['./my babeld', '{{config}}']\n[daemon.unused]\ncommand = 'x'\n"
	parsed, err := Parse("/labs/x.toml", []byte(text), WithRouter("Babeld"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "daemons", len(parsed.Daemons), 1)
	equal(t, "programs", parsed.Daemons[0].Daemon.Programs(), []string{"/labs/my babeld"})
	equal(t, "IPv6", parsed.Daemons[0].IPv6, true)
	equal(t, "address", parsed.Nodes[0].Interfaces[0].Address.String(), "10.1.0.1/16")
}

func TestMistakesInDaemons(t *testing.T) {
	const ok = "[daemon.d]\ncommand = 'x'\n"
	for text, want := range map[string]string{
		"router = 'babel'": `:3: router: "babel" is not known; did you mean "babeld"?`,
		"node.a.router = 'mien'\ndaemon.mine.command = 'x'": `:3: router: "mien" is not known; did you mean "mine"?`,
		"[daemon.static]":                              ":3: daemon: \"static\" is a built-in router",
		"[daemon.d]":                                   `:3: daemon "d" needs "command" or "setup"`,
		"[daemon.d]\ncommand = 'babeld -d 1'":          ":4: command: no shell splits",
		"[daemon.d]\ncommand = [[]]":                   ":4: command: the name of a program must come first",
		"[daemon.d]\ncommand = ['{{node}}']":           ":4: command: the name of the program cannot be a template",
		"[daemon.d]\ncommand = ['x',\n'{{addr_ess}}']": `:5: command: {{addr_ess}} is not known; did you mean "address"?`,
		ok + "setup = ['ip', 'link']":                  ":5: setup: each command is a list",
		ok + "environment = ['A']":                     `:5: environment: "A" is not NAME=VALUE`,
		ok + "module = '-r'":                           `:5: module: "-r" is not a name`,
		ok + "mesh_interface = 'bat0'":                 `:5: mesh_interface: daemon "d" has no "setup"`,
		ok + "config = '''\na\n{{interface}}\nb\n'''":  ":7: config: {{interface}} must lie between",
		ok + "config = '''a\n{{each}}\nb'''":           ":6: config: {{each}} has no {{end}}",
		ok + `config = "a\n{{end}}\nb"`:                ":5: config: {{end}} has no {{each}}",
		ok + "config = '{{each}}{{each wire}}'":        ":5: config: {{each wire}} lies in another block",
		ok + "config = '{{node'":                       ":5: config: {{ has no }}",
	} {
		_, err := Parse("x.toml", []byte(oneNode+text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s\ngives %v\nwant only %s", text, err, want)
		}
	}
}
