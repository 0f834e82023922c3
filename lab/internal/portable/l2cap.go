package portable

import (
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/internal/air"
)

const (
	acceptBacklog = 16
	// window is how many messages may be between one user's socket and the other's.
	window = 8
	// sendBuffer, which the kernel doubles, just admits L2CAP's largest message of 65,535 bytes.
	sendBuffer = 33 << 10
)

// Listen accepts channels on psm until ctx ends. A later Listen on the same psm takes over.
func (b *Bluetooth) Listen(ctx context.Context, psm uint16) (<-chan radio.Conn, error) {
	accepted := make(chan radio.Conn, acceptBacklog)
	err := b.do(func() error {
		b.stopListening(psm)
		b.listeners[psm] = accepted
		return nil
	})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() {
		b.lab.locked(func() {
			if b.listeners[psm] == accepted {
				b.stopListening(psm)
			}
		})
	})
	return accepted, nil
}

func (b *Bluetooth) stopListening(psm uint16) {
	accepted := b.listeners[psm]
	if accepted == nil {
		return
	}
	delete(b.listeners, psm)
	close(accepted)
	for conn := range accepted {
		_ = conn.Close() // nobody has used it
	}
}

// Dial opens a channel, as a radio.FileConn. If there is no link yet, peer becomes its master.
func (b *Bluetooth) Dial(ctx context.Context, peer mac.Addr, psm uint16) (radio.Conn, error) {
	conn, err := b.dial(ctx, peer, psm)
	if err != nil {
		return nil, fmt.Errorf("connecting to %s on PSM %#x: %w", peer, psm, err)
	}
	return conn, nil
}

func (b *Bluetooth) dial(ctx context.Context, peer mac.Addr, psm uint16) (radio.Conn, error) {
	near, err := newChannelEnd()
	if err != nil {
		return nil, err
	}
	far, err := newChannelEnd()
	if err != nil {
		return nil, errors.Join(err, near.user.Close(), near.socket.Close())
	}
	err = b.page(ctx, peer, func(l *link, other *Bluetooth) {
		near.start(l, b, far)
		far.start(l, other, near)
	})
	if err != nil {
		return nil, errors.Join(err, near.user.Close(), near.socket.Close(), far.user.Close(), far.socket.Close())
	}

	unclaimed := far.user // guarded by the medium's lock
	err = near.link.ask(ctx, b, far.radio, func() error {
		if unclaimed == nil {
			return radio.ErrRefused
		}
		select {
		case far.radio.listeners[psm] <- radio.FileConn{File: unclaimed, Remote: b.Addr()}:
			unclaimed = nil
			return nil
		default: // nobody listens, or the backlog is full
			return radio.ErrRefused
		}
	})
	if err != nil {
		// The channel now ends as any other does when its users close it.
		_ = near.user.Close()
		b.lab.locked(func() {
			if unclaimed != nil {
				_ = unclaimed.Close()
				unclaimed = nil
			}
		})
		return nil, err
	}
	return radio.FileConn{File: near.user, Remote: peer}, nil
}

// channelEnd relays between one user's socket pair and the air.
type channelEnd struct {
	user, socket *os.File
	radio        *Bluetooth
	link         *link
	peer         *channelEnd

	unwritten chan struct{} // a token for each of its messages that the peer's socket has yet to take
	arrived   chan []byte   // closed by finish
	done      chan struct{} // likewise
	finished  bool
}

func newChannelEnd() (*channelEnd, error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("making a socket pair: %w", err)
	}
	for _, fd := range fds {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer) // the default works too
	}
	return &channelEnd{
		user: os.NewFile(uintptr(fds[0]), "l2cap"), socket: os.NewFile(uintptr(fds[1]), "l2cap"),
		unwritten: make(chan struct{}, window), arrived: make(chan []byte, window), done: make(chan struct{}),
	}, nil
}

func (e *channelEnd) start(l *link, b *Bluetooth, peer *channelEnd) {
	e.link, e.radio, e.peer = l, b, peer
	l.hold(e)
	b.sockets[e] = struct{}{}
	go func() {
		written := make(chan struct{})
		go func() {
			defer close(written)
			e.writeToUser(peer)
		}()
		e.readFromUser()
		<-written
		_ = e.socket.Close()
		b.lab.locked(func() { delete(b.sockets, e) })
	}()
}

// readFromUser sends the user's messages and then its close, in one queue so that they keep their
// order. It reads to the end even on a finished channel: closing a socket with unread messages
// would reset the user's before it has read its own.
func (e *channelEnd) readFromUser() {
	lab := e.radio.lab
	for {
		message, ok := readMessage(e.socket)
		if !ok {
			break
		}
		select {
		case e.unwritten <- struct{}{}:
			lab.locked(func() {
				e.link.send(e.radio, air.Frame{Size: air.L2CAPSize(len(message)), Paced: true, Payload: message, Tag: e.peer})
			})
		case <-e.done:
		}
	}
	lab.locked(func() {
		if !e.finished {
			e.link.send(e.radio, air.Frame{Size: signalSize, Paced: true, Tag: signal(func() {
				e.peer.finish()
				e.finish()
			})})
		}
	})
}

func (e *channelEnd) writeToUser(peer *channelEnd) {
	for message := range e.arrived {
		_, _ = e.socket.Write(message) // fails once the user has closed, and wants no more
		<-peer.unwritten
	}
	if raw, err := e.socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) })
	}
}

func (e *channelEnd) receive(_ *Bluetooth, message []byte) bool {
	if !e.finished {
		e.arrived <- message // never blocks: it has room for the peer's window
	}
	return !e.finished
}

// finish lets the user read what has arrived, and then the end of the channel.
func (e *channelEnd) finish() {
	if !e.finished {
		e.finished = true
		close(e.arrived)
		close(e.done)
		e.link.release(e)
	}
}

func (e *channelEnd) linkEnded() { e.finish() }

// readMessage waits for a message without holding a buffer. It reports false at the socket's end.
func readMessage(socket *os.File) ([]byte, bool) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, false
	}
	var message []byte
	err = raw.Read(func(fd uintptr) bool {
		for {
			size, _, err := unix.Recvfrom(int(fd), nil, unix.MSG_PEEK|unix.MSG_TRUNC)
			if err == nil && size > 0 {
				buffer := make([]byte, size)
				if _, err = unix.Read(int(fd), buffer); err == nil {
					message = buffer
				}
			}
			// A user that closes with messages unread causes one reset, ahead of what it sent.
			if !errors.Is(err, unix.ECONNRESET) && !errors.Is(err, unix.EINTR) {
				return !errors.Is(err, unix.EAGAIN)
			}
		}
	})
	return message, err == nil && message != nil
}
