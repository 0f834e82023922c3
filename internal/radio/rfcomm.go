package radio

import (
	"context"

	"github.com/3drlab/3drlab/internal/mac"
)

// RFCOMM is a Bluetooth adapter that also makes serial connections, with any device in range. Their
// Conns are byte streams, without message boundaries, and end when the link does.
type RFCOMM interface {
	Bluetooth
	// ListenRFCOMM accepts connections on channel until ctx ends, then closes the Go channel.
	ListenRFCOMM(ctx context.Context, channel uint8) (<-chan Conn, error)
	DialRFCOMM(ctx context.Context, peer mac.Addr, channel uint8) (Conn, error)
}
