package remote

import (
	"context"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/rpc"
)

const (
	opListenRFCOMM = "listen-rfcomm"
	opDialRFCOMM   = "dial-rfcomm"
)

var _ radio.RFCOMM = bluetooth{}

func (b bluetooth) ListenRFCOMM(ctx context.Context, channel uint8) (<-chan radio.Conn, error) {
	return b.listen(ctx, opListenRFCOMM, request{RFCOMM: channel})
}

func (b bluetooth) DialRFCOMM(ctx context.Context, peer mac.Addr, channel uint8) (radio.Conn, error) {
	return b.connect(ctx, opDialRFCOMM, request{Peer: peer, RFCOMM: channel})
}

func serveListenRFCOMM(ctx context.Context, r radio.RFCOMM, q request, call *rpc.Call) error {
	conns, err := r.ListenRFCOMM(ctx, q.RFCOMM)
	if err != nil {
		return err
	}
	handOverEach(conns, call)
	return nil
}

func serveDialRFCOMM(ctx context.Context, r radio.RFCOMM, q request, call *rpc.Call) error {
	conn, err := r.DialRFCOMM(ctx, q.Peer, q.RFCOMM)
	if err != nil {
		return err
	}
	return handOver(conn, call)
}
