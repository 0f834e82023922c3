package iperf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// sendOutbound makes a TCP transfer of so many bytes whose sender has to open the connection. iperf3
// would stop counting with the tail still on its way, so this does without it. The clock runs from
// the end of the handshake to the arrival of the last byte.
func (t Transfer) sendOutbound(ctx context.Context) (Result, error) {
	listener, err := openTCP(ctx, t.To.Node)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = listener.Close() }()
	if err := errors.Join(listener.Bind(&unix.SockaddrInet4{Addr: t.To.Address.As4()}), listener.Listen(1)); err != nil {
		return Result{}, err
	}
	address, err := listener.Getsockname()
	if err != nil {
		return Result{}, err
	}
	sender, err := openTCP(ctx, t.From.Node)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = sender.Close() }()
	if _, err := sender.Connect(ctx, address); err != nil {
		return Result{}, fmt.Errorf("cannot connect to %s: %w", t.To.Address, err)
	}
	began := time.Now()
	var took time.Duration
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.send(ctx, sender, began) })
	group.Go(func() error {
		receiver, _, err := listener.Accept(ctx, 0)
		if err != nil {
			return err
		}
		defer func() { _ = receiver.Close() }()
		defer context.AfterFunc(ctx, func() { _ = receiver.Close() })()
		_, err = io.CopyN(io.Discard, receiver, t.Bytes)
		took = time.Since(began)
		return err
	})
	if err := group.Wait(); err != nil {
		return Result{}, err
	}
	rate := float64(t.Bytes) * 8 / took.Seconds()
	return Result{Bytes: t.Bytes, Goodput: rate, Reported: rate}, nil
}

// send writes each block once the rate allows for all of it.
func (t Transfer) send(ctx context.Context, conn *socket.Conn, began time.Time) error {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	block := make([]byte, tcpBlock)
	if size := t.blockSize(); size > 0 {
		block = make([]byte, size)
	}
	for sent := int64(0); sent < t.Bytes; {
		next := block[:min(int64(len(block)), t.Bytes-sent)]
		if sent += int64(len(next)); t.Rate > 0 {
			due := began.Add(time.Duration(float64(sent) * 8 / float64(t.Rate) * float64(time.Second)))
			select {
			case <-time.After(time.Until(due)):
			case <-ctx.Done():
			}
		}
		if _, err := conn.Write(next); err != nil {
			return err
		}
	}
	return nil
}

func openTCP(ctx context.Context, node Node) (*socket.Conn, error) {
	file, err := node.Socket(ctx, unix.AF_INET, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return socket.FileConn(file, "tcp")
}
