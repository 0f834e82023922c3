package supervisor

import (
	"errors"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/topology"
)

func (s *supervisor) kernelBluetooth(*node, topology.Interface) (radio.Bluetooth, error) {
	return nil, errors.ErrUnsupported
}
