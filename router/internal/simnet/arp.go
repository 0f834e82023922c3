package simnet

import (
	"context"
	"encoding/binary"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/host"
)

const (
	arpSize     = 28
	arpRequests = 3
	initialTTL  = 64
	// A data packet is a source, a destination, a TTL and a number.
	dataSize = 4 + 4 + 1 + 8
)

// Kernel adds to a Machine what Linux does on one interface: it asks and answers ARP, holds packets
// while it asks, and forwards. It implements host.ARPStack, host.ARPPort and host.Internet.
type Kernel struct {
	*Machine
	address netip.Prefix
	device  *Device
	port    host.Port

	mu        sync.Mutex // guards the rest, and is taken before the network's
	listener  host.ARPListener
	neighbors map[netip.Addr]mac.Addr
	waiting   map[netip.Addr]*[][]byte
	gateway   netip.Addr
	uplink    func(works bool)
	online    bool
	received  map[uint64]bool
}

// NewKernel gives d's machine a kernel, and d that address.
func NewKernel(d *Device, address netip.Prefix) *Kernel {
	k := &Kernel{
		Machine: d.machine, address: address, device: d,
		neighbors: map[netip.Addr]mac.Addr{}, waiting: map[netip.Addr]*[][]byte{}, received: map[uint64]bool{},
	}
	k.port, _ = d.machine.Open(d.name, host.Service{}, k.receive) // the device exists
	return k
}

func (k *Kernel) lock() (unlock func()) {
	k.mu.Lock()
	return k.mu.Unlock
}

// OpenARP starts to call the listener.
func (k *Kernel) OpenARP(_ string, listener host.ARPListener) (host.ARPPort, error) {
	defer k.lock()()
	k.listener = listener
	return k, nil
}

// Close ends that.
func (k *Kernel) Close() { _, _ = k.OpenARP("", nil) }

// Address is the interface's.
func (k *Kernel) Address() netip.Prefix { return k.address }

// SendFrame sends an ARP frame.
func (k *Kernel) SendFrame(to mac.Addr, data []byte) { k.port.SendFrame(to, data) }

// AddNeighbor makes an entry, and sends what waited for it.
func (k *Kernel) AddNeighbor(addr netip.Addr, hardware mac.Addr) error {
	defer k.lock()()
	k.resolve(addr, hardware)
	return nil
}

// RemoveNeighbor removes an entry, with what waits in it.
func (k *Kernel) RemoveNeighbor(addr netip.Addr) {
	defer k.lock()()
	delete(k.neighbors, addr)
	delete(k.waiting, addr)
}

// Release sends what waits.
func (k *Kernel) Release(addr netip.Addr, hardware mac.Addr) error {
	defer k.RemoveNeighbor(addr)
	return k.AddNeighbor(addr, hardware)
}

// SetDefault sets the next hop for what lies outside the subnet.
func (k *Kernel) SetDefault(route host.Route) error {
	defer k.lock()()
	k.gateway = route.NextHop
	return nil
}

// Share reports what SetUplink says.
func (k *Kernel) Share(ctx context.Context, _ string, changed func(works bool)) error {
	unlock := k.lock()
	k.uplink = changed
	unlock()
	<-ctx.Done()
	return nil
}

// SetUplink needs Share to be running. A kernel whose uplink works receives all that is for the Internet.
func (k *Kernel) SetUplink(works bool) {
	unlock := k.lock()
	changed := k.uplink
	k.online = works
	unlock()
	changed(works)
}

// Send sends a packet with that number.
func (k *Kernel) Send(dest netip.Addr, number uint64) {
	defer k.lock()()
	k.route(binary.BigEndian.AppendUint64(slices.Concat(k.address.Addr().AsSlice(), dest.AsSlice(), []byte{initialTTL}), number))
}

// Received reports whether the packet with that number ended here.
func (k *Kernel) Received(number uint64) bool {
	defer k.lock()()
	return k.received[number]
}

func sighting(data []byte) host.Sighting {
	return host.Sighting{
		Source: netip.AddrFrom4([4]byte(data)), Dest: netip.AddrFrom4([4]byte(data[4:])),
		TTL: data[8], Fingerprint: binary.BigEndian.Uint64(data[9:]),
	}
}

// tell calls the listener later, as a socket would.
func (k *Kernel) tell(call func(host.ARPListener)) {
	if listener := k.listener; listener != nil {
		time.AfterFunc(delay/10, func() { call(listener) })
	}
}

func (k *Kernel) route(data []byte) {
	p := sighting(data)
	next := p.Dest
	if p.Dest == k.address.Addr() || k.online && !k.address.Contains(p.Dest) {
		k.received[p.Fingerprint] = true
		return
	}
	if route, ok := k.Routes()[p.Dest]; ok {
		next = route.NextHop
	} else if !k.address.Contains(p.Dest) {
		next = k.gateway
	}
	switch hardware, known := k.neighbors[next]; {
	case known:
		k.transmit(hardware, data)
	case k.waiting[next] != nil:
		*k.waiting[next] = append(*k.waiting[next], data)
	case next.IsValid():
		k.waiting[next] = &[][]byte{data}
		k.ask(next, k.waiting[next], arpRequests)
	}
}

func (k *Kernel) transmit(to mac.Addr, data []byte) {
	p := sighting(data)
	p.Leaving = true
	k.tell(func(l host.ARPListener) { l.Saw([]host.Sighting{p}) })
	k.port.SendFrame(to, data)
}

func (k *Kernel) ask(addr netip.Addr, queue *[][]byte, left int) {
	switch {
	case k.waiting[addr] != queue:
	case left == 0:
		delete(k.waiting, addr)
	default:
		k.say(mac.Broadcast, 1, addr)
		time.AfterFunc(time.Second, func() {
			defer k.lock()()
			k.ask(addr, queue, left-1)
		})
	}
}

func (k *Kernel) say(to mac.Addr, op byte, target netip.Addr) {
	frame := slices.Concat([]byte{0, 1, 8, 0, 6, 4, 0, op}, k.device.addr[:], k.address.Addr().AsSlice(), make([]byte, 6), target.AsSlice())
	k.tell(func(l host.ARPListener) { l.Said(frame) })
	k.port.SendFrame(to, frame)
}

func (k *Kernel) resolve(addr netip.Addr, hardware mac.Addr) {
	k.neighbors[addr] = hardware
	if queue := k.waiting[addr]; queue != nil {
		delete(k.waiting, addr)
		for _, data := range *queue {
			k.transmit(hardware, data)
		}
	}
}

func (k *Kernel) receive(packet host.Packet) {
	defer k.lock()()
	data := slices.Clone(packet.Data)
	if len(data) == dataSize {
		p := sighting(data)
		p.From = packet.FromMAC
		k.tell(func(l host.ARPListener) { l.Saw([]host.Sighting{p}) })
		if data[8]--; data[8] > 0 {
			k.route(data)
		}
		return
	}
	k.tell(func(l host.ARPListener) { l.Heard(packet.FromMAC, data) })
	if len(data) < arpSize || data[7] != 1 && data[7] != 2 {
		return
	}
	sender := netip.AddrFrom4([4]byte(data[14:]))
	asked := data[7] == 1 && netip.AddrFrom4([4]byte(data[24:])) == k.address.Addr()
	if asked {
		k.say(packet.FromMAC, 2, sender)
	}
	if asked || k.waiting[sender] != nil {
		k.resolve(sender, packet.FromMAC)
	}
}
