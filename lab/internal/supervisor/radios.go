package supervisor

import (
	"fmt"

	"github.com/3drlab/3drlab/lab/status"
)

func (s *supervisor) attachRadios(n *node) error {
	for _, iface := range n.Interfaces {
		if network, _ := s.topology.Network(iface.Network); network.Modelled() {
			return fmt.Errorf("network %s: only plain wires can be built", network.Name)
		}
	}
	return nil
}

func (s *supervisor) airStatus() status.Air { return status.Air{} }
