package host

import (
	"errors"
	"net/netip"

	"github.com/3drlab/3drlab/internal/mac"
)

// ARPStack is a Stack that lets a protocol take part in address resolution.
type ARPStack interface {
	// OpenARP takes into use an interface that has its address, or returns ErrNoAddress.
	OpenARP(iface string, listener ARPListener) (ARPPort, error)
}

// ErrNoAddress says that an interface has not been given its address.
var ErrNoAddress = errors.New("the interface has no IPv4 address")

// ARPListener is called from a port's own goroutines, perhaps once more after Close.
type ARPListener interface {
	// Heard takes an ARP frame from a neighbour, and Said one that the machine itself sent. Data is only lent.
	Heard(from mac.Addr, data []byte)
	Said(data []byte)
	// Saw takes the machine's unicast traffic, a little late. Under heavy load it is a sample.
	Saw(packets []Sighting)
}

// Sighting is an IPv4 packet that arrived from a neighbour, or left.
type Sighting struct {
	Leaving      bool
	From         mac.Addr
	Source, Dest netip.Addr
	TTL          uint8
	// Fingerprint stays the same along the packet's path.
	Fingerprint uint64
}

// ARPPort is a hold on one interface's ARP. It leaves the address alone.
type ARPPort interface {
	Address() netip.Prefix
	SendFrame(to mac.Addr, data []byte)
	AddNeighbor(addr netip.Addr, hardware mac.Addr) error
	// RemoveNeighbor also removes an entry that the machine made itself.
	RemoveNeighbor(addr netip.Addr)
	// Release sends the packets that wait for addr to be resolved to that neighbour, and leaves no entry.
	Release(addr netip.Addr, hardware mac.Addr) error
	Close()
}
