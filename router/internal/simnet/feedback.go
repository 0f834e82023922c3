package simnet

import "github.com/3drlab/3drlab/internal/radio"

// feedback is what a Wi-Fi radio learns from sending.
type feedback struct {
	lossTo map[*Device]float64
	sentTo map[*Device]radio.Station
}

// Lose sets the share of d's attempts that other misses, where that is more than the network's.
func (d *Device) Lose(other *Device, loss float64) {
	defer d.lock()()
	if d.lossTo == nil {
		d.lossTo = map[*Device]float64{}
	}
	d.lossTo[other] = loss
}

// feedBack counts a unicast frame in a cell, and reports it if it reached nobody.
func (p *port) feedBack(addressed func(*port) bool, reached *port, retries int) {
	d := p.device
	if d.cell == (radio.Cell{}) {
		return
	}
	to := reached
	for _, other := range d.machine.net.devices {
		if candidate := other.ports[other.name]; to == nil && candidate != nil && addressed(candidate) {
			to = candidate
		}
	}
	if to == nil {
		return
	}
	if d.sentTo == nil {
		d.sentTo = map[*Device]radio.Station{}
	}
	station := d.sentTo[to.device]
	if station.Packets++; reached == nil {
		station.Failed, retries = station.Failed+1, attempts-1
		d.emit(radio.Event{Kind: radio.SendFailed, Interface: p.name, Peer: to.device.addr})
	}
	station.Retries += uint64(retries)
	d.sentTo[to.device] = station
}
