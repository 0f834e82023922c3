package supervisor

import (
	"context"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/radio/bluez"
	"github.com/3drlab/3drlab/lab/internal/kernelbt"
	"github.com/3drlab/3drlab/lab/status"
	"github.com/3drlab/3drlab/lab/topology"
)

// kernelBluetooth adds an adapter to the host. The kernel removes it when the supervisor ends.
func (s *supervisor) kernelBluetooth(n *node, iface topology.Interface) (radio.Bluetooth, error) {
	adapter, err := s.adapters.Add(context.Background(), n.Name, iface, bluez.Namespaces{First: s.hostNet, PAN: n.box.Net})
	if err != nil {
		return nil, err
	}
	return adapter, nil
}

// describeAdapter adds what only the host knows of a kernel adapter.
func describeAdapter(r radio.Radio, described *status.Interface) {
	if adapter, ok := r.(*kernelbt.Adapter); ok {
		described.Adapter, described.MAC = adapter.Name, adapter.Addr().String()
	}
}
