package host

import (
	"net/netip"

	"github.com/3drlab/3drlab/internal/mac"
)

// Bridges is a Stack that lets a protocol carry Ethernet frames itself. Callbacks come from goroutines
// of their own, perhaps once more after Close, and their data is only lent.
type Bridges interface {
	// OpenBridge makes a learning bridge that holds the address, in place of any that an earlier router left.
	OpenBridge(name string, hardware mac.Addr, address netip.Prefix) (Bridge, error)
	// OpenFrames gives receive the payloads of one EtherType, and raises the interface's MTU to at least mtu.
	OpenFrames(iface string, etherType uint16, mtu int, receive func(from mac.Addr, payload []byte)) (Link, error)
}

// Bridge is a learning bridge without a spanning tree protocol.
type Bridge interface {
	// AddTAP makes a port. What the bridge sends by it goes to outgoing.
	AddTAP(outgoing func(frame []byte)) (TAP, error)
	// Forget drops all that the bridge has learnt.
	Forget() error
	Close()
}

// TAP is a protocol's end of a bridge's port.
type TAP interface {
	Deliver(frame []byte)
	// Close takes the port out of the bridge, with what was learnt on it.
	Close()
}
