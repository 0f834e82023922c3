// Package simnet is an in-memory network of machines, for testing protocols under testing/synctest.
// It has range, delay and loss, but no contention.
package simnet

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/router/internal/host"
)

const (
	delay    = time.Millisecond
	attempts = 8 // of a unicast frame
)

// Network holds the machines, and who hears whom.
type Network struct {
	mu      sync.Mutex // guards all that is in the network
	rand    *rand.Rand
	devices []*Device
	loss    float64
	sent    int
	tap     func(host.Packet)
}

// New returns an empty network that loses that fraction of attempts.
func New(seed uint64, loss float64) *Network {
	return &Network{rand: rand.New(rand.NewPCG(seed, 0)), loss: loss}
}

// Sent counts the packets so far.
func (n *Network) Sent() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.sent
}

// Machine implements host.Stack and host.Radios.
type Machine struct {
	net     *Network
	devices map[string]*Device
	routes  map[netip.Addr]host.Route
	tun     *TUN
}

// NewMachine adds one without devices.
func (n *Network) NewMachine() *Machine { return &Machine{net: n, devices: map[string]*Device{}} }

// Device is a wire's end or a radio of either kind.
type Device struct {
	machine *Machine
	name    string
	addr    mac.Addr
	heardBy map[*Device]bool
	ports   map[string]*port
	events  chan radio.Event

	cell radio.Cell
	feedback

	advertised string
	calls      chan radio.Conn
	serving    bool
	master     *Device
	serialPort
}

// Add gives m a device that nobody hears yet.
func (m *Machine) Add(name string, addr mac.Addr) *Device {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	d := &Device{machine: m, name: name, addr: addr, heardBy: map[*Device]bool{}, ports: map[string]*port{}}
	m.devices[name] = d
	m.net.devices = append(m.net.devices, d)
	return d
}

func (d *Device) lock() (unlock func()) {
	d.machine.net.mu.Lock()
	return d.machine.net.mu.Unlock
}

// Reach sets whether other hears d. A Bluetooth connection between them ends if it does not.
func (d *Device) Reach(other *Device, heard bool) {
	defer d.lock()()
	if d.heardBy[other] = heard; !heard {
		d.part(other)
		d.breakSerial(other)
	}
}

// Inject sends data from d to all that hear it, as a datagram from that address and as a frame.
func (d *Device) Inject(from netip.Addr, data []byte) {
	p := &port{device: d, name: d.name, address: netip.PrefixFrom(from, from.BitLen())}
	p.SendDatagram(host.Broadcast, data)
	p.SendFrame(mac.Broadcast, data)
}

// HardwareAddr returns a device's address.
func (m *Machine) HardwareAddr(iface string) (mac.Addr, error) {
	d, err := m.device(iface)
	if err != nil {
		return mac.Addr{}, err
	}
	return d.addr, nil
}

func (m *Machine) device(iface string) (*Device, error) {
	if iface == masterInterface || iface == slaveInterface {
		iface = "hci0"
	}
	if d := m.devices[iface]; d != nil {
		return d, nil
	}
	return nil, errors.New("no such device")
}

// Open makes a port.
func (m *Machine) Open(iface string, _ host.Service, receive func(host.Packet)) (host.Port, error) {
	d, err := m.device(iface)
	if err != nil {
		return nil, err
	}
	defer d.lock()()
	d.ports[iface] = &port{device: d, name: iface, receive: receive, neighbors: map[netip.Addr]mac.Addr{}}
	return d.ports[iface], nil
}

// SetRoutes replaces the table.
func (m *Machine) SetRoutes(routes []host.Route) error {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	m.routes = map[netip.Addr]host.Route{}
	for _, route := range routes {
		m.routes[route.Dest] = route
	}
	return nil
}

// Routes returns the table, by destination.
func (m *Machine) Routes() map[netip.Addr]host.Route {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	return maps.Clone(m.routes)
}

// Addresses returns those of the open ports, by interface.
func (m *Machine) Addresses() map[string]netip.Prefix {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	addresses := map[string]netip.Prefix{}
	for _, d := range m.devices {
		for name, p := range d.ports {
			if p.address.IsValid() {
				addresses[name] = p.address
			}
		}
	}
	return addresses
}

// Forward returns the machine to which m would pass a packet for dest, or nil if it would be lost.
func (m *Machine) Forward(dest netip.Addr) *Machine {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	route := m.routes[dest]
	d, err := m.device(route.Interface)
	if err != nil || d.ports[route.Interface] == nil {
		return nil
	}
	for _, p := range d.ports[route.Interface].audience() {
		if p.address.Addr() == route.NextHop {
			return p.device.machine
		}
	}
	return nil
}

type port struct {
	device    *Device
	name      string
	receive   func(host.Packet)
	address   netip.Prefix
	neighbors map[netip.Addr]mac.Addr
}

// audience lists the ports that a frame from p reaches.
func (p *port) audience() []*port {
	d := p.device
	var ports []*port
	for _, other := range d.machine.net.devices {
		for name, candidate := range other.ports {
			shared := d.heardBy[other] && d.cell == other.cell
			if p.name == masterInterface || p.name == slaveInterface {
				shared = other != d && d.piconet(p.name) != nil && d.piconet(p.name) == other.piconet(name)
			}
			if shared {
				ports = append(ports, candidate)
			}
		}
	}
	return ports
}

func (p *port) send(packet host.Packet, broadcast bool, addressed func(*port) bool) {
	n := p.device.machine.net
	n.sent++
	packet.Data = bytes.Clone(packet.Data)
	if n.tap != nil {
		n.tap(packet)
	}
	tries := attempts
	if broadcast {
		tries = 1
	}
	var reached *port
	var retries int
	if !broadcast {
		defer func() { p.feedBack(addressed, reached, retries) }()
	}
	for _, to := range slices.DeleteFunc(p.audience(), func(to *port) bool { return !broadcast && !addressed(to) }) {
		for try := range tries {
			if n.rand.Float64() >= max(n.loss, p.device.lossTo[to.device]) {
				reached, retries = to, try
				time.AfterFunc(delay, func() { to.receive(packet) })
				break
			}
		}
	}
}

func (p *port) SendFrame(to mac.Addr, data []byte) {
	defer p.device.lock()()
	p.send(host.Packet{FromMAC: p.device.addr, Data: data}, to == mac.Broadcast, func(other *port) bool { return other.device.addr == to })
}

func (p *port) SendDatagram(to netip.Addr, data []byte) {
	defer p.device.lock()()
	p.send(host.Packet{FromIP: p.address.Addr(), Data: data}, to == host.Broadcast, func(other *port) bool {
		hardware, known := p.neighbors[to]
		return other.address.Addr() == to && (!known || hardware == other.device.addr)
	})
}

func (p *port) SetAddress(address netip.Prefix) error {
	defer p.device.lock()()
	p.address = address
	return nil
}

func (p *port) AddNeighbor(addr netip.Addr, hardware mac.Addr) error {
	defer p.device.lock()()
	p.neighbors[addr] = hardware
	return nil
}

func (p *port) RemoveNeighbor(addr netip.Addr) {
	defer p.device.lock()()
	delete(p.neighbors, addr)
}

func (p *port) Close() {
	defer p.device.lock()()
	delete(p.device.ports, p.name)
}
