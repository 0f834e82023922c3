package supervisor

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/internal/plan"
	"github.com/3drlab/3drlab/lab/topology"
)

// formPiconets connects the Bluetooth radios of nodes that have no router to do it.
func (s *supervisor) formPiconets(ctx context.Context) error {
	return s.eachNetwork(ctx, func(network topology.Network) error {
		if network.Kind != topology.Bluetooth {
			return nil
		}
		for _, piconet := range plan.Piconets(s.topology, network) {
			if err := s.formPiconet(ctx, network, piconet); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *supervisor) formPiconet(ctx context.Context, network topology.Network, piconet plan.Piconet) error {
	master := s.byName[piconet.Master]
	adapter := master.bluetoothOn(network.Name)
	bridge, err := adapter.ServePAN(ctx)
	if err != nil {
		return fmt.Errorf("node %s: %w", master.Name, err)
	}
	master.notePAN(network.Name, bridge, piconet.Slaves...)
	for _, name := range piconet.Slaves {
		slave := s.byName[name]
		device, err := slave.bluetoothOn(network.Name).ConnectPAN(ctx, adapter.Addr())
		if err != nil {
			return fmt.Errorf("node %s cannot connect to %s: %w", name, master.Name, err)
		}
		slave.notePAN(network.Name, device, master.Name)
	}
	return adapter.Advertise(ctx, network.SSID)
}

func (n *node) bluetoothOn(network string) radio.Bluetooth {
	return n.radios[n.interfaceOn(network).Name].(radio.Bluetooth)
}

func (n *node) notePAN(network, device string, peers ...string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.pans[network] = append(n.pans[network], device)
	for _, peer := range peers {
		n.panToward[panPeer{network, peer}] = device
	}
}

func (n *node) devicesOn(network string) []string {
	if pans := n.pans[network]; len(pans) > 0 {
		return pans
	}
	return []string{n.interfaceOn(network).Name}
}

func (n *node) deviceToward(network, neighbour string) string {
	if device, ok := n.panToward[panPeer{network, neighbour}]; ok {
		return device
	}
	return n.devicesOn(network)[0]
}

// configure gives a node without a routing daemon its cells, addresses and routes.
func (s *supervisor) configure(ctx context.Context, n *node, graph *plan.Graph) error {
	if !plan.LabAddressed(n.Node) {
		return nil
	}
	indexes := map[string]int{}
	for _, iface := range n.Interfaces {
		if wifi, ok := n.radios[iface.Name].(radio.WiFi); ok {
			network, _ := s.topology.Network(iface.Network)
			cell := radio.Cell{SSID: network.SSID, BSSID: radio.BSSID(network.SSID), Channel: network.Channel}
			if err := wifi.JoinCell(ctx, cell); err != nil {
				return fmt.Errorf("joining %s: %w", network.SSID, err)
			}
		}
		for _, device := range n.devicesOn(iface.Network) {
			link, err := n.box.Netlink.LinkByName(device)
			if err == nil {
				err = n.box.Netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(iface.Address)})
			}
			if err != nil {
				return fmt.Errorf("giving %s its address: %w", device, err)
			}
			indexes[device] = link.Attrs().Index
		}
	}
	n.forgetAddresses()

	routes := s.panRoutes(n)
	if n.Router == topology.RouterStatic {
		routes = slices.Concat(routes, graph.Routes(n.Name))
	}
	for _, route := range routes {
		entry := &netlink.Route{
			Dst:       ipNet(netip.PrefixFrom(route.To, route.To.BitLen())),
			Gw:        route.Via.AsSlice(),
			LinkIndex: indexes[n.deviceToward(route.Network, route.Neighbour)],
		}
		if route.Via.IsValid() {
			entry.Flags = int(netlink.FLAG_ONLINK)
		} else {
			entry.Scope = netlink.SCOPE_LINK
		}
		if err := n.box.Netlink.RouteReplace(entry); err != nil {
			return fmt.Errorf("adding a route to %s: %w", route.To, err)
		}
	}
	return nil
}

// panRoutes tell a node in several piconets of one subnet which interface leads to which peer.
func (s *supervisor) panRoutes(n *node) []plan.Route {
	var routes []plan.Route
	for peer := range n.panToward {
		if len(n.pans[peer.network]) > 1 {
			to := plan.AddressOn(s.byName[peer.node].Node, peer.network).Addr()
			routes = append(routes, plan.Route{To: to, Network: peer.network, Neighbour: peer.node})
		}
	}
	return routes
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}
