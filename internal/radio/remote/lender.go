package remote

import (
	"context"
	"os"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/rpc"
)

const (
	opHCISocket    = "hci-socket"
	opL2CAPSocket  = "l2cap-socket"
	opRFCOMMSocket = "rfcomm-socket"
)

// BluetoothLender opens a kernel adapter by its name in the node, such as hci0.
func (c *Client) BluetoothLender(ctx context.Context, name string) (radio.BluetoothLender, error) {
	opened, err := c.open(ctx, opOpenBluetooth, name)
	if err != nil {
		return nil, err
	}
	return bluetooth{opened}, nil
}

func (b bluetooth) HCISocket(ctx context.Context) (*os.File, error) {
	return b.dial.CallFile(ctx, opHCISocket, request{Radio: b.name})
}

func (b bluetooth) L2CAPSocket(ctx context.Context, psm uint16) (*os.File, error) {
	return b.dial.CallFile(ctx, opL2CAPSocket, request{Radio: b.name, PSM: psm})
}

func (b bluetooth) RFCOMMSocket(ctx context.Context, channel uint8) (*os.File, error) {
	return b.dial.CallFile(ctx, opRFCOMMSocket, request{Radio: b.name, RFCOMM: channel})
}

func (radios Radios) lendSockets(mux rpc.Mux) {
	lend := func(op string, open func(context.Context, radio.BluetoothLender, request) (*os.File, error)) {
		stream(radios, mux, op, func(ctx context.Context, r radio.BluetoothLender, q request, call *rpc.Call) error {
			socket, err := open(ctx, r, q)
			if err != nil {
				return err
			}
			defer socket.Close()
			return call.Send(nil, socket)
		})
	}
	lend(opHCISocket, func(ctx context.Context, r radio.BluetoothLender, _ request) (*os.File, error) {
		return r.HCISocket(ctx)
	})
	lend(opL2CAPSocket, func(ctx context.Context, r radio.BluetoothLender, q request) (*os.File, error) {
		return r.L2CAPSocket(ctx, q.PSM)
	})
	lend(opRFCOMMSocket, func(ctx context.Context, r radio.BluetoothLender, q request) (*os.File, error) {
		return r.RFCOMMSocket(ctx, q.RFCOMM)
	})
}
