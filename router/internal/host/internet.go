package host

import (
	"context"

	"github.com/3drlab/3drlab/internal/routerconf"
)

// Internet is the machine's way out of the mesh.
type Internet interface {
	// Share does NAT on an interface until ctx ends. It reports each change in whether that uplink
	// works, which at first it does not.
	Share(ctx context.Context, uplink string, changed func(works bool)) error
	// SetDefault sends by this route what has no other. Dest is unused, and the zero Route removes it.
	SetDefault(route Route) error
}

// Capable is a Protocol that announces what its node has.
type Capable interface {
	Informed
	// SetCapabilities changes those that are given.
	SetCapabilities(change routerconf.Capabilities)
}
