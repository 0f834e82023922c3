package threedr

import (
	"runtime"

	"github.com/3drlab/3drlab/internal/routerconf"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// capabilities is what this node has, apart from its interfaces.
type capabilities struct {
	given    routerconf.Capabilities // by the configuration, or since
	measured routerconf.Capabilities // by the operating system
}

// ownCapabilities is the capabilities fragment without the interfaces.
func (n *Node) ownCapabilities() wire.Facts {
	has := n.has.given.Over(n.has.measured).Over(routerconf.Capabilities{CPUs: runtime.NumCPU()})
	facts := wire.Facts{CPUs: uint16(has.CPUs), Storage: uint64(has.Storage), Services: has.Services, Energy: wire.FullEnergy}
	if has.Battery > 0 {
		facts.Battery, facts.Energy = true, uint8(has.Battery)
	}
	return facts
}
