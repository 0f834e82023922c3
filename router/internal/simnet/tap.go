package simnet

import (
	"maps"
	"slices"

	"github.com/3drlab/3drlab/router/internal/host"
)

// Tap shows listen every packet that is sent from now on, under the network's lock. Nil ends that.
func (n *Network) Tap(listen func(host.Packet)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.tap = listen
}

// Deliver gives a packet to all of d's ports at once, whoever it was meant for.
func (d *Device) Deliver(packet host.Packet) {
	unlock := d.lock()
	ports := slices.Collect(maps.Values(d.ports))
	unlock()
	for _, p := range ports {
		p.receive(packet)
	}
}
