package router

import (
	"fmt"
	"io"
	"os"

	"github.com/3drlab/3drlab/internal/radio/remote"
	"github.com/3drlab/3drlab/internal/routerconf"
	"github.com/3drlab/3drlab/router/internal/host"
)

type radioDriver interface {
	host.Radios
	io.Closer
}

// openRadios picks the driver. A router that has only wires needs none, and gets nil.
func openRadios(config routerconf.Config, supervisor *os.File) (radioDriver, error) {
	if supervisor != nil {
		return remote.NewClient(supervisor)
	}
	for _, iface := range config.Interfaces {
		if iface.Kind != routerconf.Wire {
			return nil, fmt.Errorf("%w: %s is a %s radio, and outside a lab the router can use only wires", ErrConfig, iface.Name, iface.Kind)
		}
	}
	return nil, nil
}
