package routerconf

import "fmt"

// The limits of MEARP's settings.
const (
	MaxRouteSeconds = 3600
	MaxNextHops     = 8
	MinPoorSignal   = -120
)

// MEARP is the settings of Multi-hop Enabled ARP. A zero takes the default.
type MEARP struct {
	// RouteSeconds is how long an unused route is kept.
	RouteSeconds int `toml:"route_seconds,omitempty" json:",omitempty"`
	// NextHops is how many are kept for a destination, the one in use among them.
	NextHops int `toml:"next_hops,omitempty" json:",omitempty"`
	// PoorSignal is the level in dBm below which a link is poor.
	PoorSignal int `toml:"poor_signal,omitempty" json:",omitempty"`
}

func (s MEARP) problems() (problems []string) {
	check := func(key string, value, low, high int) {
		if value != 0 && (value < low || value > high) {
			problems = append(problems, fmt.Sprintf("mearp.%s is %d, not from %d to %d", key, value, low, high))
		}
	}
	check("route_seconds", s.RouteSeconds, 1, MaxRouteSeconds)
	check("next_hops", s.NextHops, 1, MaxNextHops)
	check("poor_signal", s.PoorSignal, MinPoorSignal, -1)
	return problems
}
