package measure

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/lab/topology"
	"github.com/3drlab/3drlab/measure/internal/results"
)

// logsTimeout bounds the saving of logs, which goes on after Ctrl-C.
const logsTimeout = 20 * time.Second

func newTrial(index int, topo *topology.Topology) *results.Trial {
	trial := &results.Trial{Index: index, Seed: topo.Seed, Status: results.Running, Routers: map[string]string{}}
	for _, node := range topo.Nodes {
		trial.Routers[node.Name] = node.Router
	}
	for _, spec := range topo.Measures {
		trial.Measurements = append(trial.Measurements, results.NewMeasurement(spec))
	}
	return trial
}

// trial takes every measurement on a lab, keeps its logs and takes it down.
func (r *runner) trial(ctx context.Context, l *lab.Lab, trial *results.Trial) error {
	err := r.measureAll(ctx, l, trial)
	interrupted := ctx.Err() != nil && errors.Is(err, ctx.Err())
	if !errors.Is(err, lab.ErrDown) {
		err = errors.Join(err, r.saveLogs(ctx, l, trial.Index))
	}
	err = errors.Join(err, l.Down(ctx))
	trial.Finish(err, interrupted)
	return err
}

func (r *runner) measureAll(ctx context.Context, l *lab.Lab, trial *results.Trial) error {
	// The lab is up, so its kind of radio belongs in the results even if Ctrl-C has come meanwhile.
	status, err := l.Status(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	r.run.Radio = status.Radio
	c := &conductor{
		lab: l, topo: r.topo, trial: trial, progress: r.Progress,
		save: func() error { return r.dir.Save(r.run) },
		keep: func(name string, fill func(io.Writer) error) error { return r.dir.SaveLog(trial.Index, name, fill) },
	}
	return errors.Join(c.conduct(ctx))
}

func (r *runner) saveLogs(ctx context.Context, l *lab.Lab, trial int) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), logsTimeout)
	defer cancel()
	for _, node := range r.topo.Nodes {
		err := r.dir.SaveLog(trial, node.Name, func(w io.Writer) error { return l.Logs(ctx, node.Name, w, false) })
		if err != nil && !errors.Is(err, lab.ErrNoDaemon) {
			return err
		}
	}
	return nil
}
