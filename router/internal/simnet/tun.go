package simnet

import (
	"bytes"
	"net/netip"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/host"
)

// TUN is a machine's TUN device, and a test's way to play its IP stack.
type TUN struct {
	net       *Network
	outgoing  func([]byte)
	delivered [][]byte
	routes    map[netip.Prefix]bool
}

// OpenTUN implements host.Tunnels. A machine has one at most.
func (m *Machine) OpenTUN(_ string, _ int, outgoing func([]byte)) (host.TUN, error) {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	m.tun = &TUN{net: m.net, outgoing: outgoing, routes: map[netip.Prefix]bool{}}
	return m.tun, nil
}

// TUN is the device that was opened last, or nil.
func (m *Machine) TUN() *TUN {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	return m.tun
}

// Intercept implements host.Tunnels. It passes on every frame.
func (m *Machine) Intercept(iface string, _ host.Claim, receive func(mac.Addr, []byte)) (host.Link, error) {
	return m.Open(iface, host.Service{}, func(p host.Packet) { receive(p.FromMAC, bytes.Clone(p.Data)) })
}

// Send gives the protocol a packet from the machine.
func (t *TUN) Send(packet []byte) { t.outgoing(bytes.Clone(packet)) }

// Take returns the packets that were delivered since the last call.
func (t *TUN) Take() (packets [][]byte) {
	t.net.mu.Lock()
	defer t.net.mu.Unlock()
	packets, t.delivered = t.delivered, nil
	return packets
}

// Routes counts the routes into the device.
func (t *TUN) Routes() int {
	t.net.mu.Lock()
	defer t.net.mu.Unlock()
	return len(t.routes)
}

// Deliver keeps a packet for Take.
func (t *TUN) Deliver(packet []byte) {
	t.net.mu.Lock()
	defer t.net.mu.Unlock()
	t.delivered = append(t.delivered, bytes.Clone(packet))
}

// AddAddress has nothing to do: the test plays the IP stack.
func (t *TUN) AddAddress(netip.Addr) error { return nil }

// AddRoute notes a route.
func (t *TUN) AddRoute(to netip.Prefix, _ netip.Addr) error {
	t.net.mu.Lock()
	defer t.net.mu.Unlock()
	t.routes[to] = true
	return nil
}

// RemoveRoute forgets one.
func (t *TUN) RemoveRoute(to netip.Prefix) {
	t.net.mu.Lock()
	defer t.net.mu.Unlock()
	delete(t.routes, to)
}

// Close has nothing to release.
func (t *TUN) Close() {}
