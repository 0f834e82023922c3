// Package radio is what a routing protocol, or the lab on behalf of a node without one, may ask of
// a radio. Portable and kernel radios both implement it.
//
// A radio outlives its user: a cell or a PAN stays when a router dies, and every call that sets
// something up succeeds when it is already so.
package radio

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// Cell is an ad hoc Wi-Fi network (an IBSS).
type Cell struct {
	SSID    string
	BSSID   mac.Addr
	Channel int
	Signal  int // dBm; set by Scan
}

// Station is what a Wi-Fi radio knows of a neighbour. The counters only grow.
type Station struct {
	Addr    mac.Addr
	Signal  int   // dBm of the last frame heard
	Rate    int64 // bit/s of unicast frames to it
	Packets uint64
	Retries uint64
	Failed  uint64 // packets whose retries ran out
}

// EventKind says what happened on a link.
type EventKind int

// The events that radios report.
const (
	// SendFailed means that a Wi-Fi frame to Peer ran out of retries.
	SendFailed EventKind = iota + 1
	// PeerJoined means that a PAN connection with Peer came up on Interface.
	PeerJoined
	// PeerLost means that the PAN connection with Peer ended. On a slave, Interface is gone.
	PeerLost
)

// Event is link-layer feedback.
type Event struct {
	Kind      EventKind
	Interface string
	Peer      mac.Addr
}

// Radio is what both kinds have.
type Radio interface {
	// Addr is the radio's address, and that of its network interfaces.
	Addr() mac.Addr
	// Watch reports events until ctx ends, then closes the channel. A slow reader misses some.
	Watch(ctx context.Context) (<-chan Event, error)
}

// WiFi is an 802.11 radio. Its network interface always exists, and carries frames while in a cell.
type WiFi interface {
	Radio
	// Scan lists the cells heard on the channels, or on all when there are none.
	Scan(ctx context.Context, channels []int) ([]Cell, error)
	// JoinCell enters the cell, starting it if nobody else has, and returns once frames can flow.
	JoinCell(ctx context.Context, cell Cell) error
	LeaveCell(ctx context.Context) error
	Stations(ctx context.Context) ([]Station, error)
}

// Device is a Bluetooth radio that answered an inquiry.
type Device struct {
	Addr   mac.Addr
	Name   string
	Signal int // dBm
}

// Bluetooth is a BR/EDR adapter. The one that is dialled becomes the link's master.
type Bluetooth interface {
	Radio
	// Advertise makes the adapter answer inquiries with name. An empty name hides it.
	Advertise(ctx context.Context, name string) error
	// Inquire calls found for each device in range, until it returns false or the inquiry is over.
	Inquire(ctx context.Context, found func(Device) bool) error
	// Listen accepts L2CAP channels on psm until ctx ends, then closes the channel.
	Listen(ctx context.Context, psm uint16) (<-chan Conn, error)
	// Dial opens an L2CAP channel.
	Dial(ctx context.Context, peer mac.Addr, psm uint16) (Conn, error)
	// ServePAN bridges the slaves that connect, and returns the interface (pan0), which is up.
	ServePAN(ctx context.Context) (string, error)
	// ClosePAN undoes ServePAN: it ends the connections of the slaves and removes the interface.
	ClosePAN(ctx context.Context) error
	// ConnectPAN joins master's PAN as a slave, and returns the new interface (bnep0), which is up.
	ConnectPAN(ctx context.Context, master mac.Addr) (string, error)
	// DisconnectPAN ends the PAN connection with peer, from either side.
	DisconnectPAN(ctx context.Context, peer mac.Addr) error
}

// Conn is a reliable channel that keeps message boundaries.
type Conn interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
	Peer() mac.Addr
}

// FileConn is a Conn on a non-blocking socket, which can be handed to another process.
type FileConn struct {
	*os.File
	Remote mac.Addr
}

// Peer is the other end's address.
func (c FileConn) Peer() mac.Addr { return c.Remote }

// Why a Bluetooth connection was not made.
var (
	ErrUnreachable = errors.New("the device does not answer")
	ErrRefused     = errors.New("the device refused the connection")
	ErrPiconetFull = errors.New("the piconet is full: a master has at most seven slaves")
)
