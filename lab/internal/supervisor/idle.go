package supervisor

import (
	"context"
	"slices"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/lab/status"
	"github.com/3drlab/3drlab/lab/topology"
)

// withoutIdle leaves out the interfaces that wait for `join` or `bootstrap`, the nodes that have no
// others, and the parts that have no way to a Leader without them.
func (s *supervisor) withoutIdle(ctx context.Context, nodes survey) (active survey) {
	for _, n := range nodes {
		idle := s.idleInterfaces(ctx, n)
		n.state.Interfaces = slices.DeleteFunc(slices.Clone(n.state.Interfaces), func(i status.Interface) bool {
			return slices.ContainsFunc(n.Interfaces, func(own topology.Interface) bool { return own.Network == i.Network && slices.Contains(idle, own.Name) })
		})
		busy := func(own topology.Interface) bool { return !own.Extra && !slices.Contains(idle, own.Name) }
		if len(idle) == 0 || slices.ContainsFunc(n.meshInterfaces(), busy) {
			active = append(active, n)
		}
	}
	if len(active) == len(nodes) {
		return active
	}
	mayForm := func(n surveyed) bool {
		return n.Leader || n.Settings.ThreeDR.Manual || !n.routing.Protocol || len(n.state.Addresses) > 0
	}
	return slices.Concat(slices.DeleteFunc(s.parts(active), func(part survey) bool { return !slices.ContainsFunc(part, mayForm) })...)
}

// idleInterfaces asks only a router that may have any. One that does not answer yet is waited for.
func (s *supervisor) idleInterfaces(ctx context.Context, n surveyed) []string {
	unaddressed := func(i status.Interface) bool { return !i.Address.IsValid() }
	if !n.routing.Protocol || !n.Settings.ThreeDR.Manual && !n.life().wasReady || !slices.ContainsFunc(n.state.Interfaces, unaddressed) {
		return nil
	}
	response, _ := s.askRouter(ctx, n.Name, routerctl.Request{Command: routerctl.CommandIdle})
	return response.Idle
}
