package measure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/version"
	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure/internal/results"
)

// maxLabsOfAName bounds the search for a free name.
const maxLabsOfAName = 1000

// Results is the outcome of a run. Its JSON form is results.json, which docs/results.md describes.
type Results = results.Run

// Options adjust Run.
type Options struct {
	// Lab builds the lab. Without a Name, Run finds one that is free.
	Lab lab.Options
	// Dir takes the result files. By default it is a new folder in ./results.
	Dir      string
	Progress Progress
}

// Run brings a lab up, takes the topology's measurements, takes the lab down and returns the
// results and their folder. Failed measurements and missed expectations show in Results.Passed. The
// error is for the rest: an interruption, a missing tool, a failed write. Once the lab has been up,
// there are results even with an error.
func Run(ctx context.Context, topo *topology.Topology, options Options) (_ *Results, dir string, err error) {
	if len(topo.Measures) == 0 {
		return nil, "", invalidf("%s has nothing to measure: add a [[measure]] with kind, from and to, or use `3drlab up`", topo.Name)
	}
	for _, spec := range topo.Measures {
		if err := check(topo, spec); err != nil {
			return nil, "", err
		}
	}
	r := &runner{Options: options, topo: topo, run: newResults(ctx, topo)}
	if options.Dir == "" {
		r.dir, err = results.ClaimFresh("results", topo.Name, time.Now())
	} else {
		r.dir, err = results.Claim(options.Dir)
	}
	if err != nil {
		return nil, "", invalidError{err}
	}
	l, err := r.start(ctx)
	if err != nil {
		r.dir.Release()
		return nil, "", err
	}
	err = r.trial(ctx, l, r.run.Trials[0])
	r.run.Finish(time.Now())
	return r.run, r.dir.Path, errors.Join(err, r.dir.Save(r.run))
}

// runner is a run under way.
type runner struct {
	Options
	topo *topology.Topology
	run  *Results
	dir  *results.Dir
}

func newResults(ctx context.Context, topo *topology.Topology) *Results {
	run := &Results{
		Version: results.Version, Name: topo.Name, Status: results.Running, Started: time.Now(),
		Seed: topo.Seed, Topology: topo.Source, Trials: []*results.Trial{newTrial(0, topo)},
		Repeats: 1, Sweep: []string{}, Points: []*results.Point{{Values: map[string]string{}}}, Layout: results.NewLayout(topo),
		Tools: map[string]string{"3drlab": version.String(), "go": runtime.Version()},
	}
	var system unix.Utsname
	if unix.Uname(&system) == nil {
		run.Kernel = unix.ByteSliceToString(system.Release[:])
	}
	if found, _ := iperfVersion(ctx); found != "" {
		run.Tools["iperf3"] = found
	}
	return run
}

// start proves that results can be written, and then builds the lab.
func (r *runner) start(ctx context.Context) (*lab.Lab, error) {
	if err := r.dir.Save(r.run); err != nil {
		return nil, invalidError{err}
	}
	options := r.Lab
	options.Detach, options.Hold = false, startsCold(r.topo)
	options.Name = cmp.Or(r.Lab.Name, r.topo.Name)
	r.Progress.report("starting the lab", 0, 0)
	for n := 2; ; n++ {
		l, err := lab.Up(ctx, r.topo, options)
		if r.Lab.Name != "" || !errors.Is(err, lab.ErrExists) || n > maxLabsOfAName {
			return l, err
		}
		options.Name = fmt.Sprintf("%.56s-%d", r.topo.Name, n) // within the limit on names
	}
}
