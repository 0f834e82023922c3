package nl80211

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/radio/hostapd"
)

// accessPoint is the role in which hostapd has the interface.
type accessPoint struct {
	*hostapd.Daemon
	ssid    string
	channel int
}

// StartAccessPoint runs hostapd until the role ends, or the process.
func (w *WiFi) StartAccessPoint(ctx context.Context, point radio.AccessPoint) error {
	w.changing.Lock()
	defer w.changing.Unlock()
	return w.explain(fmt.Sprintf("starting an access point on channel %d", point.Channel), w.serve(ctx, point))
}

func (w *WiFi) serve(ctx context.Context, point radio.AccessPoint) error {
	if err := errors.Join(checkSSID(point.SSID), checkElements(point.Elements)); err != nil {
		return err
	}
	if p := w.point; p != nil && p.Running() && p.ssid == point.SSID && p.channel == point.Channel {
		return p.SetElements(ctx, point.Elements)
	}
	if usable, err := w.usableChannels(); err != nil {
		return err
	} else if !slices.Contains(usable, point.Channel) {
		return fmt.Errorf("the adapter may start one only on %v", usable)
	}
	if err := w.become(unix.NL80211_IFTYPE_AP); err != nil {
		return err
	}
	daemon, err := hostapd.Start(ctx, hostapd.Options{
		AccessPoint: point, Interface: w.name, Netns: w.netns, Dir: fmt.Sprintf("/run/3drlab-hostapd-%x", w.addr[:]),
		Station: func(addr mac.Addr, joined bool) {
			if joined {
				w.announce(radio.PeerJoined, addr)
			} else {
				w.announce(radio.PeerLost, addr)
			}
		},
	})
	if err == nil {
		w.point = &accessPoint{daemon, point.SSID, point.Channel}
	}
	return err
}

// SetElements changes the beacons of the running access point.
func (w *WiFi) SetElements(ctx context.Context, elements []byte) error {
	w.changing.Lock()
	defer w.changing.Unlock()
	err := checkElements(elements)
	if w.point == nil {
		err = errors.New("it is no access point")
	} else if err == nil {
		err = w.point.SetElements(ctx, elements)
	}
	return w.explain("changing the beacon", err)
}

// StopAccessPoint returns once hostapd has ended.
func (w *WiFi) StopAccessPoint(context.Context) error {
	w.changing.Lock()
	defer w.changing.Unlock()
	return w.explain("stopping the access point", w.stopServing())
}

func (w *WiFi) stopServing() error {
	point := w.point
	if w.point = nil; point == nil {
		return nil
	}
	return point.Stop()
}
