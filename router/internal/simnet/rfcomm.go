package simnet

import (
	"context"
	"net"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

// serialPort is a device's RFCOMM.
type serialPort struct {
	serialCalls chan radio.Conn
	answered    []*serialEnd // the far ends of the connections that others dialled
}

// serialEnd takes a random time over each write, so that messages overtake those on other connections.
type serialEnd struct {
	net.Conn
	own, other *Device
	twin       *serialEnd
}

func (e *serialEnd) Peer() mac.Addr { return e.other.addr }

func (e *serialEnd) Write(data []byte) (int, error) {
	unlock := e.own.lock()
	network := e.own.machine.net
	network.sent++
	wait := time.Duration(network.rand.Int64N(int64(10 * delay)))
	unlock()
	time.Sleep(wait)
	return e.Conn.Write(data)
}

func (e *serialEnd) Close() error {
	defer e.own.lock()()
	for _, d := range []*Device{e.own, e.other} {
		d.answered = slices.DeleteFunc(d.answered, func(end *serialEnd) bool { return end == e || end == e.twin })
	}
	return e.Conn.Close()
}

// ListenRFCOMM accepts connections, on any channel.
func (d *Device) ListenRFCOMM(ctx context.Context, _ uint8) (<-chan radio.Conn, error) {
	return subscribe(ctx, d, &d.serialCalls), nil
}

// DialRFCOMM makes a connection without a buffer. A device answers seven at most.
func (d *Device) DialRFCOMM(_ context.Context, peer mac.Addr, _ uint8) (radio.Conn, error) {
	time.Sleep(delay)
	defer d.lock()()
	other := d.peer(peer)
	if other == nil {
		return nil, radio.ErrUnreachable
	}
	if len(other.answered) >= maxSlaves {
		return nil, radio.ErrPiconetFull
	}
	a, b := net.Pipe()
	near := &serialEnd{Conn: a, own: d, other: other}
	near.twin = &serialEnd{Conn: b, own: other, other: d, twin: near}
	select {
	case other.serialCalls <- near.twin:
		other.answered = append(other.answered, near)
		return near, nil
	default:
		return nil, radio.ErrRefused
	}
}

// breakSerial ends the connections between two devices.
func (d *Device) breakSerial(other *Device) {
	for _, end := range slices.Concat(d.answered, other.answered) {
		if end.own == d && end.other == other || end.own == other && end.other == d {
			_ = end.Conn.Close() // a pipe's Close cannot fail
		}
	}
}
