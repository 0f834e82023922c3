package routerctl

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// The commands that put a router into a network, and take it out.
const (
	CommandScan      = "scan"
	CommandBootstrap = "bootstrap"
	CommandJoin      = "join"
	CommandLeave     = "leave"
	// CommandIdle lists the interfaces that wait for one of those.
	CommandIdle = "idle"
)

// Plan says which network to start or join. What it leaves out comes from the configuration.
type Plan struct {
	Interface string       `json:"interface,omitempty"`
	Network   string       `json:"network,omitempty"`
	Channel   int          `json:"channel,omitempty"`
	Range     netip.Prefix `json:"range,omitzero"`
}

// Heard is a Wi-Fi cell, or a Bluetooth device through which a network can be joined.
type Heard struct {
	Interface string   `json:"interface"`
	Kind      string   `json:"kind"`
	Network   string   `json:"network"`
	MAC       mac.Addr `json:"mac"` // the cell's BSSID, or the device's address
	Channel   int      `json:"channel,omitempty"`
	Signal    int      `json:"signal_dbm"`
	Standing  string   `json:"standing,omitempty"` // of a device: master, starting or slave
}

// Membership is what came of starting or joining a network.
type Membership struct {
	Role     string        `json:"role"`
	Leader   string        `json:"leader"`
	Networks []Joined      `json:"networks"`
	Time     time.Duration `json:"time_ns"`
}

// Joined is an interface that is in a network.
type Joined struct {
	Interface string       `json:"interface"`
	Network   string       `json:"network"`
	Address   netip.Prefix `json:"address"`
}

// Departure is what came of leaving.
type Departure struct {
	WasMember bool   `json:"was_member"`
	Answered  bool   `json:"answered"`
	Leader    string `json:"leader,omitempty"` // the one that answered
}

// InvalidError is a request that is at fault itself.
type InvalidError string

func (e InvalidError) Error() string { return string(e) }

// Invalidf formats an InvalidError.
func Invalidf(format string, args ...any) error { return InvalidError(fmt.Sprintf(format, args...)) }
