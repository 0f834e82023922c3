package host

import (
	"net/netip"

	"github.com/3drlab/3drlab/internal/mac"
)

// Tunnels is a Stack that lets a protocol carry the machine's IP packets itself. Callbacks come from
// goroutines of their own, perhaps once more after Close, and their data is only lent.
type Tunnels interface {
	// OpenTUN makes an interface without an address. What the machine sends by it goes to outgoing.
	OpenTUN(name string, mtu int, outgoing func(packet []byte)) (TUN, error)
	// Intercept gives receive the whole IPv4 packets of a claim that arrive on an interface.
	Intercept(iface string, claim Claim, receive func(from mac.Addr, packet []byte)) (Link, error)
}

// TUN is a protocol's end of a TUN device.
type TUN interface {
	// Deliver hands an IPv4 packet to the machine, to take or to forward.
	Deliver(packet []byte)
	// AddAddress gives the device an address, as a /32.
	AddAddress(address netip.Addr) error
	// AddRoute leads a range into the device. The machine's own packets come from source.
	AddRoute(to netip.Prefix, source netip.Addr) error
	RemoveRoute(to netip.Prefix)
	// Close removes the device and its routes.
	Close()
}

// Claim names the packets of an IP protocol, and those to a UDP port.
type Claim struct {
	Protocol uint8
	UDPPort  uint16
	// Exclusive keeps the machine from forwarding anything that arrives on the interface.
	Exclusive bool
}

// Link sends IPv4 packets one hop, whatever their addresses. It drops what it cannot send at once.
type Link interface {
	SendFrame(to mac.Addr, packet []byte)
	Close()
}
