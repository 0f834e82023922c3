// Package failover shows how to use a lab from a Go test. Copy it into your own module.
package failover

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
)

// triangle is three nodes that all hear each other.
const triangle = `
[network.wlan]
kind = "wifi"

[node.a]
networks = ["wlan"]

[node.b]
networks = ["wlan"]

[node.c]
networks = ["wlan"]
`

func TestTrafficGoesAroundACutLink(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()

	nodes, err := topology.Parse("triangle.toml", []byte(triangle))
	if err != nil {
		t.Fatal(err)
	}
	l, err := lab.Up(ctx, nodes, lab.Options{
		Name:       fmt.Sprintf("failover%d", os.Getpid()), // so that several runs can share a machine
		Radio:      lab.RadioPortable,
		Executable: os.Getenv("DRLAB_TEST_BINARY"), // if empty, the 3drlab on the PATH
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := l.Down(context.Background()); err != nil {
			t.Error(err)
		}
	})

	waitForReply(ctx, t, l, "ttl=64")
	if err := l.Cut(ctx, lab.Link{From: "a", To: "c"}); err != nil {
		t.Fatal(err)
	}
	waitForReply(ctx, t, l, "ttl=63") // b has forwarded it
}

// waitForReply pings c from a until the reply has the wanted text.
func waitForReply(ctx context.Context, t *testing.T, l *lab.Lab, want string) {
	t.Helper()
	for {
		output, err := l.Command(ctx, "a", "ping", "-c", "1", "-W", "1", "c").Output()
		if bytes.Contains(output, []byte(want)) {
			return
		}
		select {
		case <-ctx.Done():
			t.Fatalf("no reply with %s: %v\n%s", want, err, output)
		case <-time.After(100 * time.Millisecond):
		}
	}
}
