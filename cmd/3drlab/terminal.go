package main

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminalRelay joins the user's terminal to a new one, which a program in another session can
// take as its own, with job control and Ctrl-C.
type terminalRelay struct {
	inner   *os.File
	outer   *os.File
	saved   *term.State
	drained chan struct{}
}

// inForeground reports whether file is a terminal that this process may read and change.
func inForeground(file *os.File) bool {
	group, err := unix.IoctlGetInt(int(file.Fd()), unix.TIOCGPGRP)
	return err == nil && group == unix.Getpgrp()
}

func openTerminalRelay() (*terminalRelay, error) {
	outer, inner, err := pty.Open()
	if err != nil {
		return nil, err
	}
	relay := &terminalRelay{inner: inner, outer: outer, drained: make(chan struct{})}
	if relay.saved, err = term.MakeRaw(int(os.Stdin.Fd())); err != nil {
		return nil, errors.Join(err, inner.Close(), outer.Close())
	}
	resized := make(chan os.Signal, 1)
	signal.Notify(resized, syscall.SIGWINCH)
	_ = pty.InheritSize(os.Stdin, outer)
	go func() {
		for range resized {
			_ = pty.InheritSize(os.Stdin, outer)
		}
	}()
	go func() { _, _ = io.Copy(outer, os.Stdin) }()
	go func() {
		defer close(relay.drained)
		_, _ = io.Copy(os.Stdout, outer) // ends with EIO once nothing holds the inner end
	}()
	return relay, nil
}

func (r *terminalRelay) close() {
	_ = r.inner.Close()
	select {
	case <-r.drained:
	case <-time.After(time.Second): // a background job still holds the terminal
	}
	_ = term.Restore(int(os.Stdin.Fd()), r.saved)
}
