package medium

import (
	"github.com/3drlab/3drlab/lab/internal/air"
	"github.com/3drlab/3drlab/lab/topology"
)

// defaultSignal is the level in dBm at which radios hear each other: that of a good link.
const defaultSignal = -50

var standards = map[string]*air.Standard{"a": air.A, "b": air.B, "g": air.G}

// Port is an interface's radio. Radio is always set, and so is the field of the network's kind.
type Port struct {
	Network   *topology.Network
	Radio     *air.Radio
	WiFi      *air.WiFi
	Bluetooth *air.Bluetooth
	Wire      *air.Wire
}

type portName struct{ node, iface string }

// build adds the topology's radios to the air and works out who hears whom.
func build(a *air.Air, t *topology.Topology) map[portName]Port {
	type members struct {
		network *topology.Network
		room    *air.Room // nil where links decide
		radios  map[string]*air.Radio
	}
	networks := map[string]members{}
	openWiFi := &air.Room{}
	for i := range t.Networks {
		n := &t.Networks[i]
		switch {
		case !n.Modelled():
		case len(n.Links) > 0:
			networks[n.Name] = members{network: n, radios: map[string]*air.Radio{}}
		case n.Kind == topology.WiFi:
			networks[n.Name] = members{network: n, room: openWiFi}
		default:
			networks[n.Name] = members{network: n, room: &air.Room{}}
		}
	}

	ports := map[portName]Port{}
	for _, node := range t.Nodes {
		for _, iface := range node.Interfaces {
			in, ok := networks[iface.Network]
			if !ok {
				continue
			}
			port := newPort(a, in.network, iface)
			ports[portName{node.Name, iface.Name}] = port
			if in.room != nil {
				port.Radio.Enter(in.room, pathOf(in.network.Impairment))
			} else {
				in.radios[node.Name] = port.Radio
			}
		}
	}

	for _, n := range t.Networks {
		radios := networks[n.Name].radios
		for _, link := range n.Links {
			from, to := radios[link.From], radios[link.To]
			from.SetPath(to, pathOf(link.Impairment))
			if !link.OneWay {
				to.SetPath(from, pathOf(link.Impairment))
			}
		}
	}
	return ports
}

func newPort(a *air.Air, n *topology.Network, iface topology.Interface) Port {
	port := Port{Network: n}
	switch n.Kind {
	case topology.WiFi:
		port.WiFi = a.AddWiFi(iface.MAC, standards[n.Standard], n.Rate)
		port.Radio = port.WiFi.Radio
	case topology.Bluetooth:
		port.Bluetooth = a.AddBluetooth(iface.MAC, n.Rate)
		port.Radio = port.Bluetooth.Radio
	case topology.Wire:
		port.Wire = a.AddWire(iface.MAC, n.Rate)
		port.Radio = port.Wire.Radio
	}
	return port
}

func pathOf(i topology.Impairment) air.Path {
	return air.Path{Delay: i.Delay, Jitter: i.Jitter, Loss: i.Loss, Signal: defaultSignal}
}
