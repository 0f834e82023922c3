package measure_test

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
)

// chain is a, b and c in a row. Its verb takes further keys for the wire between b and c.
const chain = `
router = "static"
[network.near]
kind = "wire"
[network.far]
kind = "wire"
%s
[node.a]
networks = ["near"]
[node.b]
networks = ["near", "far"]
[node.c]
networks = ["far"]
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setUp returns a chain with more tables, and options for a lab that no other test can see.
func setUp(t *testing.T, wire, more string) (*topology.Topology, lab.Options) {
	t.Helper()
	t.Setenv("DRLAB_RUNTIME_DIR", t.TempDir())
	name := fmt.Sprintf("measure%d.toml", os.Getpid())
	topo, err := topology.Parse(name, []byte(fmt.Sprintf(chain, wire)+more))
	must(t, err)
	// Any binary that imports package lab can be the supervisor of a lab without routing daemons.
	self, err := os.Executable()
	must(t, err)
	return topo, lab.Options{Executable: self, Radio: lab.RadioPortable}
}

func up(t *testing.T, topo *topology.Topology, options lab.Options) *lab.Lab {
	t.Helper()
	l, err := lab.Up(t.Context(), topo, options)
	must(t, err)
	t.Cleanup(func() { must(t, l.Down(context.Background())) })
	return l
}

func upChain(t *testing.T, wire, more string) *lab.Lab {
	t.Helper()
	topo, options := setUp(t, wire, more)
	return up(t, topo, options)
}

func shell(t *testing.T, l *lab.Lab, node, script string) {
	t.Helper()
	must(t, l.Command(t.Context(), node, "sh", "-c", script).Run())
}
