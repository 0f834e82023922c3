package measure

import (
	"context"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure/internal/iperf"
	"github.com/3drlab/3drlab/measure/internal/results"
)

const (
	// The default deadline of a transfer allows for set-up, and for a path that gives only a small
	// share of the rate of the lab's slowest network.
	deadlineGrace = 20 * time.Second
	slowestShare  = 20
	fastestRate   = 1e9 // bit/s, taken for a wire without a rate
)

func (t *taker) transfers(ctx context.Context, status *lab.Status) error {
	if _, err := iperfVersion(ctx); err != nil {
		return err
	}
	transfer, err := t.planTransfer(status)
	if err != nil {
		return err
	}
	t.result.Settings.Timeout = transfer.Deadline.Seconds()
	return t.repeat(ctx, results.Goodput, func(ctx context.Context) ([]results.Value, error) {
		got, err := transfer.Run(ctx)
		if t.result.Restarts += got.Restarts; err != nil {
			return nil, err
		}
		return transferValues(got, transfer.UDP), nil
	})
}

func (t *taker) planTransfer(status *lab.Status) (iperf.Transfer, error) {
	spec := t.spec
	transfer := iperf.Transfer{
		From: iperf.Endpoint{Node: node{t.lab, spec.From}}, To: iperf.Endpoint{Node: node{t.lab, spec.To}},
		UDP: spec.Kind == topology.MeasureUDP, Bytes: spec.Bytes, Duration: spec.Duration, Rate: spec.Rate,
		Size: spec.Size, Deadline: transferDeadline(t.topo, spec), Crowded: t.crowded,
	}
	from, _ := t.topo.Node(spec.From)
	to, _ := t.topo.Node(spec.To)
	transfer.Outbound = onInternet(t.topo, to) && !shareNetwork(from, to)
	var err error
	if transfer.To.Address, err = t.target(status); err == nil {
		transfer.From.Address, err = status.Address(spec.To, spec.From)
	}
	return transfer, err
}

func transferDeadline(topo *topology.Topology, spec topology.Measure) time.Duration {
	if spec.Timeout > 0 {
		return spec.Timeout
	}
	rate := fastestRate / slowestShare
	for _, network := range topo.Networks {
		if network.Rate > 0 {
			rate = min(rate, float64(network.Rate)/slowestShare)
		}
	}
	if spec.Rate > 0 {
		rate = min(rate, float64(spec.Rate))
	}
	sending := min(float64(spec.Bytes)*8/rate, maxDuration.Seconds())
	return deadlineGrace + spec.Duration + time.Duration(sending)*time.Second
}

func transferValues(got iperf.Result, udp bool) []results.Value {
	values := []results.Value{results.Goodput.Is(got.Goodput), results.Received.Is(float64(got.Bytes))}
	if udp {
		values = append(values, results.Iperf3Goodput.Is(got.Reported), results.Loss.Is(got.Loss), results.Offered.Is(got.Offered))
	}
	if got.Jitter != nil {
		values = append(values, results.Jitter.Is(*got.Jitter))
	}
	return values
}

// iperfVersion returns the version of iperf3, or a *lab.MissingError if there is none that will do.
func iperfVersion(ctx context.Context) (string, error) {
	output, err := exec.CommandContext(ctx, iperf.Program, "--version").Output()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	version, usable := iperf.ParseVersion(string(output))
	switch {
	case err != nil || version == "":
		return "", &lab.MissingError{What: "TCP and UDP measurements need iperf3, which is not on the PATH", Remedy: "sudo apt-get install iperf3"}
	case !usable:
		return version, &lab.MissingError{
			What:   "TCP and UDP measurements need iperf3 3.11 or later, not " + version,
			Remedy: "install a newer one from https://software.es.net/iperf/",
		}
	}
	return version, nil
}

// node is a lab's node as an iperf.Node.
type node struct {
	lab  *lab.Lab
	name string
}

func (n node) Run(ctx context.Context, stdout, stderr io.Writer, name string, args ...string) error {
	cmd := n.lab.Command(ctx, n.name, name, args...)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	return cmd.Run()
}

func (n node) Socket(ctx context.Context, domain, typ, proto int) (*os.File, error) {
	return n.lab.Socket(ctx, n.name, domain, typ, proto)
}
