package iperf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// server is an iperf3 server for one transfer. A reused one can stay busy with a client long gone.
type server struct {
	port      int
	listening chan struct{} // closed when it accepts clients
	flowing   chan struct{} // closed when it has reported data
	exited    chan struct{}
	kill      context.CancelFunc

	onListening, onFlowing func()
	partial                []byte // an unfinished line of output
}

// startServer returns once the server listens.
func startServer(ctx context.Context, end Endpoint) (*server, error) {
	port, err := freePort(ctx, end.Node)
	if err != nil {
		return nil, fmt.Errorf("find a port for iperf3: %w", err)
	}
	s := &server{port: port, listening: make(chan struct{}), flowing: make(chan struct{}), exited: make(chan struct{})}
	s.onListening = sync.OnceFunc(func() { close(s.listening) })
	s.onFlowing = sync.OnceFunc(func() { close(s.flowing) })
	ctx, s.kill = context.WithCancel(ctx)
	var stderr bytes.Buffer
	var exit error
	go func() {
		defer close(s.exited)
		// Bound to one address, a node with several answers UDP from the one that the client knows.
		exit = end.Node.Run(ctx, s, &stderr, Program,
			"--server", "--one-off", "--forceflush", "--bind", end.Address.String(), "--port", strconv.Itoa(port))
	}()
	select {
	case <-s.listening:
		return s, nil
	case <-s.exited:
		s.kill()
		return nil, fmt.Errorf("the iperf3 server did not start: %w", explain(exit, stderr.String()))
	}
}

func (s *server) stop() {
	s.kill()
	<-s.exited
}

// Write follows the server's standard output.
func (s *server) Write(p []byte) (int, error) {
	s.partial = append(s.partial, p...)
	for {
		line, rest, whole := bytes.Cut(s.partial, []byte("\n"))
		if !whole {
			return len(p), nil
		}
		s.partial = rest
		if bytes.Contains(line, []byte("Server listening")) {
			s.onListening()
		} else if bytes.Contains(line, []byte("bits/sec")) && !bytes.Contains(line, []byte(" 0.00 Bytes")) {
			s.onFlowing()
		}
	}
}

// freePort asks the node's kernel for a port, so that transfers can run side by side.
func freePort(ctx context.Context, node Node) (int, error) {
	file, err := node.Socket(ctx, unix.AF_INET, unix.SOCK_STREAM, 0)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	fd := int(file.Fd())
	// A process that forks just now holds the socket a little longer; iperf3 may bind all the same.
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1); err != nil {
		return 0, err
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{}); err != nil {
		return 0, err
	}
	address, err := unix.Getsockname(fd)
	if err != nil {
		return 0, err
	}
	return address.(*unix.SockaddrInet4).Port, nil
}

// explain prefers what a program said to how it exited.
func explain(exit error, stderr string) error {
	for line := range strings.Lines(stderr) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "warning") {
			return errors.New(line)
		}
	}
	if exit == nil {
		return errNoReport
	}
	return exit
}
