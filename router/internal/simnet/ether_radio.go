package simnet

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

const (
	beaconDwell = 110 * time.Millisecond
	beaconLoss  = time.Second
	// beaconMemory is how long scans go on listing what a radio once heard, as a driver's cache does.
	beaconMemory = 3 * time.Second
)

// etherRadio implements radio.Infrastructure. The Ether's lock guards it.
type etherRadio struct {
	radio.WiFi // cells are not modelled
	machine    *etherMachine
	name       string
	addr       mac.Addr
	handlers   map[uint16]func(mac.Addr, []byte)
	busyUntil  time.Time
	events     chan radio.Event
	managed    bool // it has left the common cell
	point      *radio.AccessPoint
	parent     *etherRadio
	remembered []rememberedBeacon
}

type rememberedBeacon struct {
	radio.Beacon
	at time.Time
}

// Beacon is what a machine's wlan1 sends, if anything.
func (e *Ether) Beacon(number int) (point radio.AccessPoint) {
	e.locked(func() {
		if p := e.machines[number].radios[1].point; p != nil {
			point = *p
		}
	})
	return point
}

func (r *etherRadio) heard() (others []*etherRadio) {
	for _, m := range r.machine.ether.machines {
		if r.machine.ether.linked[[2]int{r.machine.number, m.number}] {
			others = append(others, m.radios[:]...)
		}
	}
	return others
}

func (r *etherRadio) reaches(other *etherRadio) bool {
	return r.parent == other || other.parent == r || !r.managed && !other.managed
}

func (r *etherRadio) do(change func()) error {
	r.machine.ether.locked(change)
	return nil
}

func (r *etherRadio) tell(kind radio.EventKind, peer *etherRadio) {
	select {
	case r.events <- radio.Event{Kind: kind, Interface: r.name, Peer: peer.addr}:
	default:
	}
}

func (r *etherRadio) part() {
	if r.parent != nil {
		r.tell(radio.PeerLost, r.parent)
		r.parent.tell(radio.PeerLost, r)
		r.parent = nil
	}
}

// watchAssociations ends, a little later, those whose beacons no longer arrive.
func (e *Ether) watchAssociations() {
	time.AfterFunc(beaconLoss, func() {
		e.locked(func() {
			for _, m := range e.machines {
				if r := m.radios[0]; !slices.Contains(r.heard(), r.parent) {
					r.part()
				}
			}
		})
	})
}

func (r *etherRadio) Addr() mac.Addr { return r.addr }

func (r *etherRadio) Watch(ctx context.Context) (<-chan radio.Event, error) {
	events := make(chan radio.Event, 64)
	context.AfterFunc(ctx, func() {
		r.machine.ether.locked(func() {
			if r.events == events {
				r.events = nil
			}
			close(events)
		})
	})
	return events, r.do(func() { r.events = events })
}

func (r *etherRadio) Channels(context.Context) ([]int, error) {
	return []int{1, 6, 11, 36, 40, 44, 48}, nil
}

func (r *etherRadio) Survey(context.Context, []int) ([]radio.ChannelUse, error) { return nil, nil }

func (r *etherRadio) ScanBeacons(ctx context.Context, channels []int) (beacons []radio.Beacon, err error) {
	for _, channel := range channels {
		select {
		case <-time.After(beaconDwell):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		r.machine.ether.locked(func() {
			for _, other := range r.heard() {
				if other.point != nil && other.point.Channel == channel {
					r.remembered = slices.DeleteFunc(r.remembered, func(b rememberedBeacon) bool { return b.BSSID == other.addr })
					r.remembered = append(r.remembered, rememberedBeacon{radio.Beacon{AccessPoint: *other.point, BSSID: other.addr}, time.Now()})
				}
			}
			for _, b := range r.remembered {
				if b.Channel == channel && time.Since(b.at) < beaconMemory {
					beacons = append(beacons, b.Beacon)
				}
			}
		})
	}
	return beacons, nil
}

func (r *etherRadio) StartAccessPoint(_ context.Context, point radio.AccessPoint) error {
	return r.do(func() { r.managed, r.point = true, &point })
}

func (r *etherRadio) SetElements(_ context.Context, elements []byte) error {
	return r.do(func() { r.point.Elements = elements })
}

func (r *etherRadio) StopAccessPoint(context.Context) error {
	return r.do(func() {
		r.managed, r.point = true, nil
		for _, m := range r.machine.ether.machines {
			if station := m.radios[0]; station.parent == r {
				station.part()
			}
		}
	})
}

func (r *etherRadio) Associate(_ context.Context, with radio.Beacon) error {
	time.Sleep(10 * etherDelay)
	err := errors.New("the access point does not answer")
	r.machine.ether.locked(func() {
		r.part()
		for _, other := range r.heard() {
			if other.addr == with.BSSID && other.point != nil && other.point.Channel == with.Channel {
				r.parent, err = other, nil
				other.tell(radio.PeerJoined, r)
				r.tell(radio.PeerJoined, other)
			}
		}
	})
	return err
}

func (r *etherRadio) Disassociate(context.Context) error {
	return r.do(func() {
		r.managed = true
		r.part()
	})
}
