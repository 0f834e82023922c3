package supervisor

import (
	"errors"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/topology"
)

func (s *supervisor) kernelWiFi(*node, topology.Interface) (radio.WiFi, error) {
	return nil, errors.ErrUnsupported
}
