package supervisor

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/3drlab/3drlab/lab/internal/control"
	"github.com/3drlab/3drlab/lab/internal/plan"
	"github.com/3drlab/3drlab/lab/status"
	"github.com/3drlab/3drlab/lab/topology"
)

// wait answers once the kernel's tables in the nodes hold every address and route that the
// topology makes possible. Otherwise it lists what is lacking. Routers are not asked.
func (s *supervisor) wait(ctx context.Context, request control.Wait) ([]string, error) {
	deadline := time.Now().Add(request.Timeout)
	parts := plan.NewGraph(s.topology, func(n topology.Node) bool { return n.Router == topology.Router3DR }).Parts()
	for {
		began := time.Now()
		survey, err := s.survey(parts)
		if err != nil {
			return nil, err
		}
		if crashed := survey.crashed(); len(crashed) > 0 {
			return crashed, nil
		}
		last := began.After(deadline)
		lacks, err := survey.lacks(last)
		switch {
		case err != nil || len(lacks) > 0 && last:
			return lacks, err
		case len(lacks) == 0:
			return nil, s.hosts.write(s.nodes)
		}
		// Looking must leave the cores to the routers.
		select {
		case <-time.After(max(5*time.Millisecond, 4*time.Since(began))):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// survey is the state of the routed nodes, by connected part.
type survey [][]surveyed

type surveyed struct {
	*node
	state status.Node
}

func (s *supervisor) survey(parts [][]string) (survey, error) {
	found := make(survey, len(parts))
	for i, part := range parts {
		for _, name := range part {
			n := s.byName[name]
			state, err := n.status()
			if err != nil {
				return nil, err
			}
			found[i] = append(found[i], surveyed{n, state})
		}
	}
	return found, nil
}

func (s survey) crashed() (lacks []string) {
	for _, n := range slices.Concat(s...) {
		if !n.state.Running {
			lacks = append(lacks, n.explain("has no router: "+n.state.Problem))
		}
	}
	return lacks
}

// lacks stops at the first, unless all are wanted.
func (s survey) lacks(all bool) (lacks []string, err error) {
	for _, n := range slices.Concat(s...) {
		for _, iface := range n.state.Interfaces {
			if iface.Address.IsValid() {
				continue
			}
			if !all {
				return []string{n.Name}, nil
			}
			lacks = append(lacks, n.explain("has no address on "+iface.Network))
		}
	}
	for _, part := range s {
		if lacks = append(lacks, duplicates(part)...); len(lacks) > 0 && !all {
			return lacks, nil
		}
		for _, n := range part {
			unreached, err := n.unreached(part)
			if err != nil {
				return nil, err
			}
			if len(unreached) == 0 || len(n.state.Addresses) == 0 {
				continue
			}
			if lacks = append(lacks, n.Name+" has no route to "+someOf(unreached)); !all {
				return lacks, nil
			}
		}
	}
	return lacks, nil
}

func duplicates(part []surveyed) (lacks []string) {
	holders := map[netip.Addr]string{}
	for _, n := range part {
		for _, address := range n.state.Addresses {
			if other, taken := holders[address]; taken {
				lacks = append(lacks, fmt.Sprintf("%s and %s both have the address %s", other, n.Name, address))
			}
			holders[address] = n.Name
		}
	}
	return lacks
}

func (n surveyed) unreached(part []surveyed) (names []string, err error) {
	routes, err := dump(func() ([]netlink.Route, error) { return n.box.Netlink.RouteList(nil, netlink.FAMILY_V4) })
	if err != nil {
		return nil, fmt.Errorf("listing the routes of %s: %w", n.Name, err)
	}
	routed := make(map[netip.Addr]bool, len(routes))
	for _, route := range routes {
		if route.Dst == nil {
			continue
		}
		if ones, bits := route.Dst.Mask.Size(); ones == bits {
			to, _ := netip.AddrFromSlice(route.Dst.IP.To4())
			routed[to] = true
		}
	}
	for _, other := range part {
		missing := func(iface status.Interface) bool { return iface.Address.IsValid() && !routed[iface.Address] }
		if other.node != n.node && slices.ContainsFunc(other.state.Interfaces, missing) {
			names = append(names, other.Name)
		}
	}
	return names, nil
}

func (n *node) explain(lack string) string {
	if complaint := n.complaint(); complaint != "" {
		return fmt.Sprintf("%s %s (its log: %s)", n.Name, lack, complaint)
	}
	return n.Name + " " + lack
}

func someOf(names []string) string {
	const shown = 4
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
