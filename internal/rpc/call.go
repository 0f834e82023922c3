package rpc

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
)

// Dialer opens the connection for one call.
type Dialer func() (*Conn, error)

// Stream is the caller's side of a call in progress.
type Stream struct {
	*Conn
	ctx  context.Context
	stop func() bool
}

// Open starts a call, which lasts until it is closed or ctx ends.
func (dial Dialer) Open(ctx context.Context, op string, request any, files ...*os.File) (*Stream, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	conn, err := dial()
	if err != nil {
		return nil, err
	}
	stream := &Stream{Conn: conn, ctx: ctx, stop: context.AfterFunc(ctx, func() { _ = conn.Close() })}
	if err := conn.send(op, request, files); err != nil {
		stream.Close()
		return nil, stream.explain(err)
	}
	return stream, nil
}

// Call makes a call with one reply, which may be nil.
func (dial Dialer) Call(ctx context.Context, op string, request, reply any) error {
	stream, err := dial.Open(ctx, op, request)
	if err != nil {
		return err
	}
	defer stream.Close()
	return stream.Next(reply)
}

// CallFile makes a call whose reply is an open file.
func (dial Dialer) CallFile(ctx context.Context, op string, request any) (*os.File, error) {
	stream, err := dial.Open(ctx, op, request)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	file, err := stream.ReceiveFile(nil)
	return file, stream.explain(err)
}

// Next reads the next reply.
func (s *Stream) Next(reply any) error {
	files, err := s.Receive(reply)
	CloseFiles(files)
	return s.explain(err)
}

// Close cancels the call.
func (s *Stream) Close() {
	s.stop()
	_ = s.Conn.Close()
}

func (s *Stream) explain(err error) error {
	if err != nil && s.ctx.Err() != nil {
		return s.ctx.Err()
	}
	return err
}

// Call is the server's side of a call in progress.
type Call struct {
	*Conn
	// Files came with the request. They are closed when the handler returns.
	Files []*os.File
	// More has the caller's later messages.
	More <-chan json.RawMessage
}

// Mux maps operations to their handlers.
type Mux map[string]func(context.Context, *Call, json.RawMessage) error

// HandleStream registers a handler that sends its own replies. Its context ends when the caller
// hangs up, and an error that it returns goes to the caller.
func HandleStream[Request any](mux Mux, op string, handle func(context.Context, *Call, Request) error) {
	mux[op] = func(ctx context.Context, call *Call, body json.RawMessage) error {
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return fmt.Errorf("%s: %w", op, err)
		}
		return handle(ctx, call, request)
	}
}

// Handle registers a handler with one reply. A reply that is a file is passed on, then closed.
func Handle[Request, Reply any](mux Mux, op string, handle func(context.Context, Request) (Reply, error)) {
	HandleStream(mux, op, func(ctx context.Context, call *Call, request Request) error {
		reply, err := handle(ctx, request)
		if err != nil {
			return err
		}
		if file, ok := any(reply).(*os.File); ok {
			defer file.Close()
			return call.Send(nil, file)
		}
		return call.Send(reply)
	})
}

// Serve answers the call on conn, and closes it.
func (mux Mux) Serve(ctx context.Context, conn *Conn) {
	defer conn.Close()
	request, files, err := conn.read()
	defer CloseFiles(files)
	if err != nil {
		return
	}
	handle, ok := mux[request.Op]
	if !ok {
		_ = conn.SendError(fmt.Errorf("the lab was started by a 3drlab that has no %q: take it down and up again", request.Op))
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	more := make(chan json.RawMessage)
	go func() {
		defer cancel()
		conn.forward(ctx, more)
	}()
	if err := handle(ctx, &Call{Conn: conn, Files: files, More: more}, request.Body); err != nil {
		_ = conn.SendError(err)
	}
}

func (c *Conn) forward(ctx context.Context, to chan<- json.RawMessage) {
	for {
		message, files, err := c.read()
		CloseFiles(files)
		if err != nil {
			return
		}
		select {
		case to <- message.Body:
		case <-ctx.Done():
			return
		}
	}
}

// Through makes calls over an inherited connection, by handing each call's own socket across it.
func Through(trunk *Conn) Dialer {
	return func() (*Conn, error) {
		near, far, err := Pair()
		if err != nil {
			return nil, err
		}
		defer far.Close()
		if err := trunk.Send(nil, far); err != nil {
			_ = near.Close()
			return nil, err
		}
		return near, nil
	}
}

// ServeTrunk answers the calls made with Through, until the trunk closes or ctx ends.
func (mux Mux) ServeTrunk(ctx context.Context, trunk *Conn) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = trunk.Close() })
	for {
		file, err := trunk.ReceiveFile(nil)
		if err != nil {
			return
		}
		if conn, err := FileConn(file); err == nil {
			go mux.Serve(ctx, conn)
		}
	}
}
