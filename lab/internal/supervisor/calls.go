package supervisor

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/routerconf"
	"github.com/3drlab/3drlab/internal/rpc"
	"github.com/3drlab/3drlab/lab/internal/control"
	"github.com/3drlab/3drlab/lab/status"
	"github.com/3drlab/3drlab/lab/topology"
)

func (s *supervisor) mux() rpc.Mux {
	mux := rpc.Mux{}
	rpc.Handle(mux, control.OpStatus, func(context.Context, any) (*status.Lab, error) { return s.status() })
	rpc.Handle(mux, control.OpTopology, func(context.Context, any) (*topology.Topology, error) { return s.topology, nil })
	rpc.Handle(mux, control.OpWait, s.wait)
	rpc.Handle(mux, control.OpSocket, s.socket)
	rpc.Handle(mux, control.OpLog, s.openLog)
	rpc.Handle(mux, control.OpDialRouter, s.dialRouter)
	rpc.Handle(mux, control.OpSurvey, s.surveyAir)
	rpc.Handle(mux, control.OpParts, s.namedParts)
	handleChange(mux, control.OpBegin, func(any) error { s.medium.StartMovement(); return nil })
	handleChange(mux, control.OpLink, s.changeLink)
	handleChange(mux, control.OpMove, s.move)
	handleChange(mux, control.OpStop, s.switching(s.stopNode))
	handleChange(mux, control.OpKill, s.switching(s.killNode))
	handleChange(mux, control.OpStart, s.switching(s.startNode))
	rpc.HandleStream(mux, control.OpExec, s.exec)
	return mux
}

// handleChange serves an operation that has no reply, and is finished even if its caller goes.
func handleChange[Request any](mux rpc.Mux, op string, change func(Request) error) {
	rpc.Handle(mux, op, func(_ context.Context, request Request) (any, error) { return nil, change(request) })
}

// refusal is a message that a caller's errors.Is takes for cause.
type refusal struct {
	message string
	cause   error
}

func (r refusal) Error() string { return r.message }
func (r refusal) Unwrap() error { return r.cause }

func invalidf(format string, args ...any) error {
	return refusal{fmt.Sprintf(format, args...), control.ErrInvalid}
}

func (s *supervisor) node(name string) (*node, error) {
	if n, ok := s.byName[name]; ok {
		return n, nil
	}
	var names []string
	for _, n := range s.nodes {
		names = append(names, n.Name)
	}
	return nil, fmt.Errorf("%w %q in lab %s, which has %s", control.ErrNoNode, name, s.entry.Name, someOf(names))
}

// routedNode finds a node that was started with a routing daemon.
func (s *supervisor) routedNode(name string) (*node, error) {
	n, err := s.node(name)
	if err == nil && !n.routing.Runs() {
		return nil, fmt.Errorf("node %s has router %q: %w", name, n.Router, control.ErrNoDaemon)
	}
	return n, err
}

func (s *supervisor) socket(_ context.Context, request control.Socket) (*os.File, error) {
	n, err := s.node(request.Node)
	if err != nil {
		return nil, err
	}
	return n.box.Socket(request.Domain, request.Type, request.Protocol)
}

func (s *supervisor) openLog(_ context.Context, name string) (*os.File, error) {
	n, err := s.routedNode(name)
	if err != nil {
		return nil, err
	}
	return os.Open(n.logPath)
}

func (s *supervisor) dialRouter(_ context.Context, name string) (*os.File, error) {
	n, err := s.routedNode(name)
	if err != nil {
		return nil, err
	}
	if !n.routing.Protocol {
		return nil, refusal{fmt.Sprintf("node %s has router %q, which is not 3drlab's own", name, n.Router), control.ErrNoDaemon}
	}
	if err := n.needPower(); err != nil {
		return nil, err
	}
	if router := n.life().router; !router.Running() {
		return nil, fmt.Errorf("node %s: %s", name, describeExit(router.Status))
	}
	socket, err := n.box.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, err
	}
	err = n.box.Enter(func() error {
		return unix.Connect(int(socket.Fd()), &unix.SockaddrUnix{Name: routerconf.SocketPath})
	})
	if err != nil {
		_ = socket.Close()
		return nil, fmt.Errorf("the router of %s does not answer: %w", name, err)
	}
	return socket, nil
}
