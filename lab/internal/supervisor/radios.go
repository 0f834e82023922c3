package supervisor

import (
	"fmt"

	"github.com/3drlab/3drlab/lab/internal/control"
	"github.com/3drlab/3drlab/lab/topology"
)

func (s *supervisor) kernelRadios() bool { return s.entry.Radio == control.KernelRadios }

// attachRadios gives a node its interfaces on the air. They end with the supervisor's process.
func (s *supervisor) attachRadios(n *node) error {
	for _, iface := range n.Interfaces {
		if network, _ := s.topology.Network(iface.Network); !network.Modelled() {
			continue
		}
		var err error
		switch kernel := s.kernelRadios(); {
		case iface.Kind == topology.WiFi && kernel:
			n.radios[iface.Name], err = s.kernelWiFi(n, iface)
		case iface.Kind == topology.Bluetooth && kernel:
			n.radios[iface.Name], err = s.kernelBluetooth(n, iface)
		case iface.Kind == topology.WiFi:
			n.radios[iface.Name], err = s.portable.NewWiFi(n.box.Net, n.Name, iface)
		case iface.Kind == topology.Bluetooth:
			n.radios[iface.Name], err = s.portable.NewBluetooth(n.box.Net, n.Name, iface)
		default:
			_, err = s.portable.NewWire(n.box.Net, n.Name, iface)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", iface.Name, err)
		}
	}
	return nil
}
