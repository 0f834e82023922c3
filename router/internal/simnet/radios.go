package simnet

import (
	"context"
	"net"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

const (
	masterInterface = "pan0"
	slaveInterface  = "bnep0"
	maxSlaves       = 7
	scanTime        = 20 * time.Millisecond
	backlog         = 64
)

// WiFi returns a device as a Wi-Fi radio.
func (m *Machine) WiFi(_ context.Context, name string) (radio.WiFi, error) { return m.device(name) }

// Bluetooth returns a device, which must be hci0, as an adapter.
func (m *Machine) Bluetooth(_ context.Context, name string) (radio.Bluetooth, error) {
	return m.device(name)
}

// Addr is the device's address.
func (d *Device) Addr() mac.Addr { return d.addr }

// subscribe puts a channel in slot until ctx ends.
func subscribe[T any](ctx context.Context, d *Device, slot *chan T) <-chan T {
	defer d.lock()()
	channel := make(chan T, backlog)
	*slot = channel
	context.AfterFunc(ctx, func() {
		defer d.lock()()
		*slot = nil
		close(channel)
	})
	return channel
}

// Watch reports events.
func (d *Device) Watch(ctx context.Context) (<-chan radio.Event, error) {
	return subscribe(ctx, d, &d.events), nil
}

// Emit gives d's user an event.
func (d *Device) Emit(event radio.Event) {
	defer d.lock()()
	d.emit(event)
}

func (d *Device) emit(event radio.Event) {
	select {
	case d.events <- event:
	default:
	}
}

// Scan lists the cells of the radios in range.
func (d *Device) Scan(ctx context.Context, channels []int) (cells []radio.Cell, err error) {
	time.Sleep(scanTime)
	defer d.lock()()
	for _, other := range d.machine.net.devices {
		if other.heardBy[d] && other.cell.SSID != "" && (channels == nil || slices.Contains(channels, other.cell.Channel)) {
			cells = append(cells, other.cell)
		}
	}
	return cells, ctx.Err()
}

// JoinCell enters a cell.
func (d *Device) JoinCell(_ context.Context, cell radio.Cell) error {
	defer d.lock()()
	d.cell = cell
	return nil
}

// LeaveCell leaves it.
func (d *Device) LeaveCell(ctx context.Context) error { return d.JoinCell(ctx, radio.Cell{}) }

// Stations lists the radios of the cell that are in range.
func (d *Device) Stations(context.Context) (stations []radio.Station, err error) {
	defer d.lock()()
	for _, other := range d.machine.net.devices {
		if other.heardBy[d] && other.cell == d.cell {
			station := d.sentTo[other]
			station.Addr = other.addr
			stations = append(stations, station)
		}
	}
	slices.SortFunc(stations, func(a, b radio.Station) int { return a.Addr.Compare(b.Addr) })
	return stations, nil
}

// Advertise sets the name that inquiries find.
func (d *Device) Advertise(_ context.Context, name string) error {
	defer d.lock()()
	d.advertised = name
	return nil
}

// Inquire reports the named devices in range.
func (d *Device) Inquire(ctx context.Context, found func(radio.Device) bool) error {
	time.Sleep(scanTime)
	var answers []radio.Device
	unlock := d.lock()
	for _, other := range d.machine.net.devices {
		if other.advertised != "" && d.peer(other.addr) != nil {
			answers = append(answers, radio.Device{Addr: other.addr, Name: other.advertised})
		}
	}
	unlock()
	for _, answer := range answers {
		if !found(answer) {
			break
		}
	}
	return ctx.Err()
}

// Listen accepts channels, on any PSM.
func (d *Device) Listen(ctx context.Context, _ uint16) (<-chan radio.Conn, error) {
	return subscribe(ctx, d, &d.calls), nil
}

// peer finds a device that is in range both ways.
func (d *Device) peer(addr mac.Addr) *Device {
	for other, heard := range d.heardBy {
		if other.addr == addr && heard && other.heardBy[d] {
			return other
		}
	}
	return nil
}

// page finds a device that has room for d as a slave.
func (d *Device) page(addr mac.Addr) (*Device, error) {
	other := d.peer(addr)
	if other == nil {
		return nil, radio.ErrUnreachable
	}
	slaves := 0
	for _, slave := range d.machine.net.devices {
		if slave.master == other && slave != d {
			slaves++
		}
	}
	if slaves >= maxSlaves {
		return nil, radio.ErrPiconetFull
	}
	return other, nil
}

type channel struct {
	net.Conn
	peer mac.Addr
}

func (c channel) Peer() mac.Addr { return c.peer }

// Dial opens a channel.
func (d *Device) Dial(_ context.Context, peer mac.Addr, _ uint16) (radio.Conn, error) {
	time.Sleep(delay)
	defer d.lock()()
	other, err := d.page(peer)
	if err != nil {
		return nil, err
	}
	near, far := net.Pipe()
	select {
	case other.calls <- channel{far, d.addr}:
		return channel{near, peer}, nil
	default:
		return nil, radio.ErrRefused
	}
}

// ServePAN lets slaves connect.
func (d *Device) ServePAN(context.Context) (string, error) {
	defer d.lock()()
	d.serving = true
	return masterInterface, nil
}

// ClosePAN parts d from its slaves.
func (d *Device) ClosePAN(context.Context) error {
	defer d.lock()()
	d.serving = false
	for _, other := range d.machine.net.devices {
		if other.master == d {
			d.part(other)
		}
	}
	return nil
}

// ConnectPAN makes d a slave.
func (d *Device) ConnectPAN(_ context.Context, master mac.Addr) (string, error) {
	time.Sleep(delay)
	defer d.lock()()
	other, err := d.page(master)
	if err != nil {
		return "", err
	}
	if !other.serving {
		return "", radio.ErrRefused
	}
	d.master = other
	return slaveInterface, nil
}

// DisconnectPAN ends a connection.
func (d *Device) DisconnectPAN(_ context.Context, peer mac.Addr) error {
	defer d.lock()()
	if other := d.peer(peer); other != nil {
		d.part(other)
	}
	return nil
}

func (d *Device) part(other *Device) {
	for _, pair := range [][2]*Device{{d, other}, {other, d}} {
		if master, slave := pair[0], pair[1]; slave.master == master {
			slave.master = nil
			master.emit(radio.Event{Kind: radio.PeerLost, Interface: masterInterface, Peer: slave.addr})
			slave.emit(radio.Event{Kind: radio.PeerLost, Interface: slaveInterface, Peer: master.addr})
		}
	}
}

// piconet returns the master whose bridge the interface is on, or nil.
func (d *Device) piconet(iface string) *Device {
	switch iface {
	case masterInterface:
		return d
	case slaveInterface:
		return d.master
	}
	return nil
}
