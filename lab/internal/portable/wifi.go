package portable

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/internal/air"
	"github.com/3drlab/3drlab/lab/topology"
)

const (
	channelDwell = 20 * time.Millisecond
	longestScan  = 100 * time.Millisecond
)

// WiFi is an 802.11 radio behind a TAP device.
type WiFi struct {
	device
	tap *tap
}

var _ radio.WiFi = (*WiFi)(nil)

// NewWiFi makes the interface in netns, and brings it up. The radio starts in no cell.
func (r *Radios) NewWiFi(netns ns.NetNS, node string, iface topology.Interface) (*WiFi, error) {
	d, err := r.newDevice(node, iface, topology.WiFi)
	if err != nil {
		return nil, err
	}
	w := &WiFi{device: d}
	w.tap, err = r.newTAP(netns, iface.Name, iface.MAC, func(e ethernet) {
		w.port.WiFi.Send(e.forAir(air.WiFiSize(len(e))))
	})
	if err != nil {
		return nil, err
	}
	r.locked(func() {
		w.port.Radio.Handler = air.Handler{
			Receive: func(rx air.Reception) bool { return w.tap.write(rx.Payload) },
			Failed: func(f air.Frame, attempts int) {
				if attempts > 0 {
					w.emit(radio.Event{Kind: radio.SendFailed, Interface: w.tap.name, Peer: f.To})
				}
			},
		}
	})
	return w, nil
}

// Close silences the radio.
func (w *WiFi) Close() error {
	return w.shut(func() []*tap {
		delete(w.lab.cells, w.port.Radio)
		return []*tap{w.tap}
	})
}

// Scan lists the cells of the radios that w hears, strongest first.
func (w *WiFi) Scan(ctx context.Context, channels []int) ([]radio.Cell, error) {
	duration := longestScan
	if len(channels) > 0 {
		duration = min(duration, time.Duration(len(channels))*channelDwell)
	}
	if err := w.dwell(ctx, duration); err != nil {
		return nil, err
	}
	found := map[radio.Cell]radio.Cell{} // from a cell without its signal to one with the strongest
	err := w.do(func() error {
		for other, path := range w.port.Radio.Heard() {
			cell, ok := w.lab.cells[other]
			if !ok || path.Loss >= 1 || !w.hasChannel(cell.Channel) ||
				len(channels) > 0 && !slices.Contains(channels, cell.Channel) {
				continue
			}
			if best, seen := found[cell]; !seen || path.Signal > best.Signal {
				best = cell
				best.Signal = path.Signal
				found[cell] = best
			}
		}
		return nil
	})
	return slices.SortedFunc(maps.Values(found), func(a, b radio.Cell) int {
		return cmp.Or(b.Signal-a.Signal, a.Channel-b.Channel, a.BSSID.Compare(b.BSSID), cmp.Compare(a.SSID, b.SSID))
	}), err
}

// hasChannel reports whether a channel lies in the band of the radio's standard.
func (w *WiFi) hasChannel(channel int) bool {
	if w.port.Network.Standard == "a" {
		return 32 <= channel && channel <= 177
	}
	return 1 <= channel && channel <= 14
}

// JoinCell enters the cell, leaving any other. A cell without a BSSID gets the one of its name.
func (w *WiFi) JoinCell(_ context.Context, cell radio.Cell) error {
	if !w.hasChannel(cell.Channel) {
		return fmt.Errorf("%s is an 802.11%s radio, which has no channel %d", w.tap.name, w.port.Network.Standard, cell.Channel)
	}
	if cell.BSSID == (mac.Addr{}) {
		cell.BSSID = radio.BSSID(cell.SSID)
	}
	cell.Signal = 0
	return w.do(func() error {
		w.lab.cells[w.port.Radio] = cell
		w.port.WiFi.Tune(cell.Channel, cell.BSSID)
		return nil
	})
}

// LeaveCell stops all frames until the next JoinCell.
func (w *WiFi) LeaveCell(context.Context) error {
	return w.do(func() error {
		delete(w.lab.cells, w.port.Radio)
		w.port.WiFi.Tune(0, mac.Addr{})
		return nil
	})
}

// Stations lists the radios of w's cell that it hears, by address.
func (w *WiFi) Stations(context.Context) ([]radio.Station, error) {
	var stations []radio.Station
	err := w.do(func() error {
		own, joined := w.lab.cells[w.port.Radio]
		if !joined {
			return nil
		}
		for other, path := range w.port.Radio.Heard() {
			if cell := w.lab.cells[other]; cell.BSSID != own.BSSID || cell.Channel != own.Channel || path.Loss >= 1 {
				continue
			}
			sent := w.port.WiFi.Peer(other.Addr())
			stations = append(stations, radio.Station{
				Addr: other.Addr(), Signal: path.Signal, Rate: w.port.Radio.Rate(),
				Packets: sent.Frames, Retries: sent.Retries, Failed: sent.Failed,
			})
		}
		return nil
	})
	slices.SortFunc(stations, func(a, b radio.Station) int { return a.Addr.Compare(b.Addr) })
	return stations, err
}
