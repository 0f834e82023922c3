// Package remote lets a router use radios that live in the supervisor's process. A router reaches
// its own node's radios and no others.
package remote

import (
	"context"
	"errors"
	"fmt"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/rpc"
)

const (
	opOpenWiFi      = "open-wifi"
	opOpenBluetooth = "open-bluetooth"
	opWatch         = "watch"
	opScan          = "scan"
	opJoinCell      = "join-cell"
	opLeaveCell     = "leave-cell"
	opStations      = "stations"
	opAdvertise     = "advertise"
	opInquire       = "inquire"
	opListen        = "listen"
	opDial          = "dial"
	opServePAN      = "serve-pan"
	opClosePAN      = "close-pan"
	opConnectPAN    = "connect-pan"
	opDisconnectPAN = "disconnect-pan"
)

// request has the arguments of every operation.
type request struct {
	Radio    string
	Channels []int        `json:",omitzero"`
	Cell     radio.Cell   `json:",omitzero"`
	Beacon   radio.Beacon `json:",omitzero"`
	Name     string       `json:",omitzero"`
	Peer     mac.Addr     `json:",omitzero"`
	PSM      uint16       `json:",omitzero"`
	RFCOMM   uint8        `json:",omitzero"` // a channel
}

// Radios are one node's radios by name.
type Radios map[string]radio.Radio

// Mux answers a Client's calls.
func (radios Radios) Mux() rpc.Mux {
	mux := rpc.Mux{}
	stream(radios, mux, opWatch, serveWatch)

	unary(radios, mux, opOpenWiFi, func(_ context.Context, r radio.WiFi, _ request) (any, error) { return r.Addr(), nil })
	unary(radios, mux, opScan, func(ctx context.Context, r radio.WiFi, q request) (any, error) { return r.Scan(ctx, q.Channels) })
	unary(radios, mux, opJoinCell, func(ctx context.Context, r radio.WiFi, q request) (any, error) { return nil, r.JoinCell(ctx, q.Cell) })
	unary(radios, mux, opLeaveCell, func(ctx context.Context, r radio.WiFi, _ request) (any, error) { return nil, r.LeaveCell(ctx) })
	unary(radios, mux, opStations, func(ctx context.Context, r radio.WiFi, _ request) (any, error) { return r.Stations(ctx) })
	radios.serveInfrastructure(mux)

	unary(radios, mux, opOpenBluetooth, func(_ context.Context, r radio.Bluetooth, _ request) (any, error) { return r.Addr(), nil })
	unary(radios, mux, opAdvertise, func(ctx context.Context, r radio.Bluetooth, q request) (any, error) {
		return nil, r.Advertise(ctx, q.Name)
	})
	unary(radios, mux, opServePAN, func(ctx context.Context, r radio.Bluetooth, _ request) (any, error) { return r.ServePAN(ctx) })
	unary(radios, mux, opClosePAN, func(ctx context.Context, r radio.Bluetooth, _ request) (any, error) { return nil, r.ClosePAN(ctx) })
	unary(radios, mux, opConnectPAN, func(ctx context.Context, r radio.Bluetooth, q request) (any, error) {
		return r.ConnectPAN(ctx, q.Peer)
	})
	unary(radios, mux, opDisconnectPAN, func(ctx context.Context, r radio.Bluetooth, q request) (any, error) {
		return nil, r.DisconnectPAN(ctx, q.Peer)
	})
	stream(radios, mux, opInquire, serveInquire)
	stream(radios, mux, opListen, serveListen)
	stream(radios, mux, opDial, serveDial)
	stream(radios, mux, opListenRFCOMM, serveListenRFCOMM)
	stream(radios, mux, opDialRFCOMM, serveDialRFCOMM)
	radios.lendSockets(mux)
	return mux
}

func stream[R radio.Radio](radios Radios, mux rpc.Mux, op string, handle func(context.Context, R, request, *rpc.Call) error) {
	rpc.HandleStream(mux, op, func(ctx context.Context, call *rpc.Call, q request) error {
		r, ok := radios[q.Radio].(R)
		if !ok {
			return fmt.Errorf("this node has no radio %q of that kind", q.Radio)
		}
		return handle(ctx, r, q, call)
	})
}

func unary[R radio.Radio](radios Radios, mux rpc.Mux, op string, handle func(context.Context, R, request) (any, error)) {
	stream(radios, mux, op, func(ctx context.Context, r R, q request, call *rpc.Call) error {
		reply, err := handle(ctx, r, q)
		if err != nil {
			return err
		}
		return call.Send(reply)
	})
}

func serveWatch(ctx context.Context, r radio.Radio, _ request, call *rpc.Call) error {
	events, err := r.Watch(ctx)
	if err != nil {
		return err
	}
	// A send fails only when the caller has gone, which also ends ctx and so the channel.
	_ = call.Send(nil)
	for event := range events {
		_ = call.Send(event)
	}
	return nil
}

func serveInquire(ctx context.Context, r radio.Bluetooth, _ request, call *rpc.Call) error {
	if err := r.Inquire(ctx, func(device radio.Device) bool { return call.Send(device) == nil }); err != nil {
		return err
	}
	return call.Send(nil)
}

func serveListen(ctx context.Context, r radio.Bluetooth, q request, call *rpc.Call) error {
	conns, err := r.Listen(ctx, q.PSM)
	if err != nil {
		return err
	}
	handOverEach(conns, call)
	return nil
}

// handOverEach says that the listener is in place, and then passes on what it accepts.
func handOverEach(conns <-chan radio.Conn, call *rpc.Call) {
	_ = call.Send(nil)
	for conn := range conns {
		_ = handOver(conn, call)
	}
}

func serveDial(ctx context.Context, r radio.Bluetooth, q request, call *rpc.Call) error {
	conn, err := r.Dial(ctx, q.Peer, q.PSM)
	if err != nil {
		return err
	}
	return handOver(conn, call)
}

func handOver(conn radio.Conn, call *rpc.Call) error {
	defer conn.Close()
	socket, ok := conn.(radio.FileConn)
	if !ok {
		return errors.New("the channel is not a socket")
	}
	return call.Send(socket.Remote, socket.File)
}
