package radio

import (
	"context"
	"os"

	"github.com/3drlab/3drlab/internal/mac"
)

// BluetoothLender is the part of a kernel adapter's driver that needs the first network namespace.
// Its sockets are non-blocking, and bound to that one adapter. Its PAN calls are Bluetooth's.
type BluetoothLender interface {
	Radio
	// HCISocket makes a raw socket for commands and events.
	HCISocket(ctx context.Context) (*os.File, error)
	// L2CAPSocket makes a socket that can listen on psm, or dial if psm is 0.
	L2CAPSocket(ctx context.Context, psm uint16) (*os.File, error)
	// RFCOMMSocket makes a socket that can listen on channel, or dial if channel is 0.
	RFCOMMSocket(ctx context.Context, channel uint8) (*os.File, error)
	ServePAN(ctx context.Context) (string, error)
	ClosePAN(ctx context.Context) error
	ConnectPAN(ctx context.Context, master mac.Addr) (string, error)
	DisconnectPAN(ctx context.Context, peer mac.Addr) error
}
