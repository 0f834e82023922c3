package router

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/3drlab/3drlab/internal/routerctl"
)

type oneRoute struct{}

func (oneRoute) Run(context.Context) error { return nil }
func (oneRoute) Routes() []routerctl.Route { return []routerctl.Route{{Node: "far"}} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheControlSocketIsPrivateAndAnswers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	listener := must(listen(path))
	defer listener.Close()
	go serve(listener, "plain", oneRoute{})

	if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 {
		t.Errorf("its mode is %v", mode)
	}
	ask := func(command string) (routerctl.Response, error) {
		return routerctl.Ask(t.Context(), must(net.Dial("unix", path)), routerctl.Request{Command: command})
	}
	if routes := must(ask(routerctl.CommandRoutes)).Routes; len(routes) != 1 || routes[0].Node != "far" {
		t.Errorf("the routes are %+v", routes)
	}
	for command, want := range map[string]string{routerctl.CommandNIB: "plain keeps no NIB", "dance": "does not know the command"} {
		if _, err := ask(command); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", command, err)
		}
	}
}

func TestOnlyADeadRoutersSocketIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	first := must(listen(path)).(*net.UnixListener)
	if _, err := listen(path); err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("beside a live router: %v", err)
	}
	first.SetUnlinkOnClose(false)
	if err := errors.Join(first.Close(), must(listen(path)).Close(), os.WriteFile(path, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	if _, err := listen(path); err == nil || !strings.Contains(err.Error(), "not a socket") {
		t.Errorf("over a file: %v", err)
	}
}
