package measure

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/measure/internal/results"
)

// defaultParent holds the folders of runs that name none.
const defaultParent = "results"

// claim takes the given folder, or a new one.
func claim(path, name string) (*results.Dir, error) {
	if path == "" {
		return results.ClaimFresh(defaultParent, name, time.Now())
	}
	return results.Claim(path)
}

// openFolder takes the run's folder and proves that it can be written.
func (r *runner) openFolder() (err error) {
	path := r.Dir
	if r.Resume && path == "" {
		if path, err = r.newestMatch(); err != nil {
			return err
		}
	}
	if r.resumed = r.Resume && results.Holds(path); r.resumed {
		r.dir, err = results.Open(path)
	} else {
		r.dir, err = claim(path, r.run.Name)
	}
	if errors.Is(err, results.ErrTaken) && results.Holds(path) {
		err = fmt.Errorf("%w, or go on with them with --resume", err)
	}
	if err != nil {
		return refusal(err)
	}
	if r.resumed {
		err = r.resume()
	}
	if err == nil && r.run.Status == results.Running {
		err = r.dir.Save(r.run)
	}
	for _, trace := range r.traces {
		if err == nil {
			err = r.dir.SaveTrace(trace)
		}
	}
	switch {
	case err == nil:
		return nil
	case r.resumed:
		r.dir.Close()
	default:
		r.dir.Release()
	}
	return refusal(err)
}

// resume puts the folder's run in place of the planned one.
func (r *runner) resume() error {
	stored, err := results.Load(r.dir.Path)
	if err != nil {
		return err
	}
	if difference := r.differs(stored); difference != "" {
		return fmt.Errorf("cannot resume %s: %s", r.dir.Path, difference)
	}
	stored.Trials = slices.DeleteFunc(stored.Trials, func(t *results.Trial) bool { return !t.Done() })
	if len(stored.Trials) < stored.Planned() {
		stored.Status, stored.Passed, stored.Finished = results.Running, false, time.Time{}
		stored.AddMachine(r.run)
		stored.Aggregate()
	}
	r.run = stored
	return nil
}

func (r *runner) differs(stored *Results) string {
	difference := stored.Differs(r.run)
	if difference == "" && stored.Shard != r.Shard {
		return fmt.Sprintf("its --shard is %v, not %v", stored.Shard, r.Shard)
	}
	return difference
}

// newestMatch finds the folder of the last run of this file with these flags.
func (r *runner) newestMatch() (match string, err error) {
	var newest time.Time
	hint := ""
	for _, path := range results.Earlier(defaultParent, r.run.Name) {
		stored, err := results.LoadSummary(path)
		if err != nil || stored.Name != r.run.Name {
			continue
		}
		if difference := r.differs(stored); difference != "" {
			hint = fmt.Sprintf("; in %s, %s", path, difference)
		} else if match == "" || stored.Started.After(newest) {
			match, newest = path, stored.Started
		}
	}
	if match == "" {
		return "", invalidf("nothing to resume: ./%s has no run of this file with these flags%s", defaultParent, hint)
	}
	return match, nil
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// explainWrite makes a full disk something that the machine lacks.
func explainWrite(err error) error {
	if !isFull(err) {
		return err
	}
	return &lab.MissingError{
		What:   "the disk is full: " + err.Error(),
		Remedy: "what was saved is safe: make room and give the command again; `run` needs --resume to go on",
	}
}

// refusal is the error for a folder that cannot be used.
func refusal(err error) error {
	if isFull(err) {
		return explainWrite(err)
	}
	return invalidError{err}
}
