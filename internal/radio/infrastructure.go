package radio

import (
	"context"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// AccessPoint is what a radio beacons.
type AccessPoint struct {
	SSID    string
	Channel int
	// Elements are whole vendor elements, each with its ID and length.
	Elements []byte
}

// Beacon is an access point as another radio heard it.
type Beacon struct {
	AccessPoint
	BSSID  mac.Addr
	Signal int // dBm
}

// ChannelUse is what a radio found while it listened on a channel.
type ChannelUse struct {
	Channel                int
	Active, Busy, Transmit time.Duration
	Noise                  int // dBm
}

// Infrastructure is a Wi-Fi radio that can also be an access point or a station of one, in either
// band. It has one role at a time, and taking one ends the last. Both ends of an association get
// PeerJoined and PeerLost; a station gets PeerLost also when the beacons stop.
type Infrastructure interface {
	WiFi
	// Channels are those on which it may start an access point without detecting radar.
	Channels(ctx context.Context) ([]int, error)
	Survey(ctx context.Context, channels []int) ([]ChannelUse, error)
	// ScanBeacons listens on the channels, or on all when there are none, and sends nothing.
	ScanBeacons(ctx context.Context, channels []int) ([]Beacon, error)
	StartAccessPoint(ctx context.Context, point AccessPoint) error
	// SetElements changes the beacons of a running access point, and drops no station.
	SetElements(ctx context.Context, elements []byte) error
	StopAccessPoint(ctx context.Context) error
	// Associate returns once frames can flow.
	Associate(ctx context.Context, with Beacon) error
	Disassociate(ctx context.Context) error
}
