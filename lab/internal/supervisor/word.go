package supervisor

import (
	"context"
	"net"
	"slices"

	"github.com/3drlab/3drlab/internal/routerctl"
)

func (s *supervisor) askRouter(ctx context.Context, name string, request routerctl.Request) (routerctl.Response, error) {
	socket, err := s.dialRouter(ctx, name)
	if err != nil {
		return routerctl.Response{}, err
	}
	defer socket.Close()
	conn, err := net.FileConn(socket)
	if err != nil {
		return routerctl.Response{}, err
	}
	return routerctl.Ask(ctx, conn, request)
}

// ownWords asks routers what they lack. One that has said "nothing" is not asked again in this wait.
func (s *supervisor) ownWords(ctx context.Context) func(surveyed, survey) string {
	ready := map[*node]bool{}
	return func(n surveyed, part survey) string {
		if ready[n.node] {
			return ""
		}
		request := routerctl.Request{Command: routerctl.CommandReady, Gateway: slices.ContainsFunc(part, s.online)}
		if n.routing.Tree {
			request.Gateway = slices.ContainsFunc(part, func(m surveyed) bool { return m.Settings.WiFIX.Root || m.Settings.WiFIXDR.Root })
		}
		response, err := s.askRouter(ctx, n.Name, request)
		if err != nil {
			return n.withComplaint("has a router that does not answer")
		}
		ready[n.node] = response.Lack == ""
		return response.Lack
	}
}
