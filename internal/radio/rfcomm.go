package radio

import (
	"context"
	"fmt"

	"github.com/3drlab/3drlab/internal/mac"
)

// RFCOMM is a Bluetooth adapter that also makes serial connections, with any device in range. Their
// Conns are byte streams, without message boundaries, and end when the link does.
type RFCOMM interface {
	Bluetooth
	// ListenRFCOMM accepts connections on channel until ctx ends, then closes the Go channel.
	ListenRFCOMM(ctx context.Context, channel uint8) (<-chan Conn, error)
	// DialRFCOMM fails as Dial does. After ErrPiconetFull, peer may still be able to dial this adapter.
	DialRFCOMM(ctx context.Context, peer mac.Addr, channel uint8) (Conn, error)
}

// CheckRFCOMMChannel refuses a number that RFCOMM has no channel for.
func CheckRFCOMMChannel(channel uint8) error {
	if channel < 1 || channel > 30 {
		return fmt.Errorf("there is no RFCOMM channel %d: choose from 1 to 30", channel)
	}
	return nil
}
