package measure

import (
	"context"
	"slices"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure/internal/results"
)

// entries has a node's router leave a network and then start it or join it, again and again. It
// returns once the lab has its routes back.
func (t *taker) entries(ctx context.Context, _ *lab.Status) error {
	request := routerctl.Request{Command: routerctl.CommandRejoin, Interface: interfaceOn(t.topo, t.spec), Timeout: t.spec.Timeout}
	if t.spec.Kind == topology.MeasureBootstrap {
		request.Command = routerctl.CommandRestart
	}
	err := t.repeat(ctx, results.Elapsed, func(ctx context.Context) ([]results.Value, error) {
		conn, err := t.lab.DialRouter(ctx, t.spec.From)
		if err != nil {
			return nil, err
		}
		response, err := routerctl.Ask(ctx, conn, request)
		if err != nil {
			return nil, err
		}
		values := []results.Value{results.Elapsed.Is(response.Entry.Time.Seconds())}
		if t.spec.Kind == topology.MeasureJoin {
			values = append(values, results.Scan.Is(response.Entry.Scan.Seconds()), results.Handshake.Is(response.Entry.Handshake.Seconds()))
		}
		return values, nil
	})
	if err != nil {
		return err
	}
	return t.lab.Wait(ctx, lab.DefaultTimeout)
}

// interfaceOn names the interface of a measure's node on its network, or returns "".
func interfaceOn(topo *topology.Topology, spec topology.Measure) string {
	node, _ := topo.Node(spec.From)
	if i := slices.IndexFunc(node.Interfaces, func(f topology.Interface) bool { return f.Network == spec.Network }); i >= 0 {
		return node.Interfaces[i].Name
	}
	return ""
}
