package results

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/3drlab/3drlab/internal/userfile"
)

const (
	resultsFile = "results.json"
	samplesFile = "samples.csv"
	logsFolder  = "logs"
)

// ErrTaken says that a folder belongs to another run.
var ErrTaken = errors.New("it already holds results, which are never overwritten; choose another folder")

// Dir is the folder of one run.
type Dir struct {
	Path     string
	made     []string // the folders that were not there before, parents first
	uid, gid int      // of the user behind sudo, or -1
}

// Claim takes a folder for a run, and makes it if need be. Of runs that race for it, one wins.
func Claim(path string) (*Dir, error) {
	d := &Dir{Path: filepath.Clean(path)}
	d.uid, d.gid = userfile.Owner()
	if err := d.claim(); err != nil {
		d.removeFolders()
		return nil, fmt.Errorf("cannot write results to %s: %w", path, err)
	}
	return d, nil
}

// ClaimFresh takes a new folder in parent, named for the lab and the time.
func ClaimFresh(parent, name string, now time.Time) (*Dir, error) {
	base := filepath.Join(parent, url.PathEscape(name)+now.Format("-20060102-150405"))
	d, err := Claim(base)
	for n := 2; errors.Is(err, ErrTaken); n++ {
		d, err = Claim(base + "-" + strconv.Itoa(n))
	}
	return d, err
}

func (d *Dir) claim() error {
	if err := d.makeAll(d.Path); err != nil {
		return err
	}
	for _, name := range []string{resultsFile, samplesFile} {
		if _, err := os.Lstat(filepath.Join(d.Path, name)); err == nil {
			return ErrTaken
		}
	}
	// Making a folder is atomic on every file system, so this one is the lock.
	err := d.makeFolder(filepath.Join(d.Path, logsFolder))
	if errors.Is(err, fs.ErrExist) {
		return ErrTaken
	}
	return err
}

func (d *Dir) makeAll(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := d.makeAll(filepath.Dir(path)); err != nil {
		return err
	}
	if err := d.makeFolder(path); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

func (d *Dir) makeFolder(path string) error {
	if err := os.Mkdir(path, 0o777); err != nil {
		return err
	}
	d.made = append(d.made, path)
	_ = os.Lchown(path, d.uid, d.gid) // some file systems have no owners
	return nil
}

// Release undoes a claim under which nothing was measured, so that the folder can be used again.
func (d *Dir) Release() {
	_ = os.Remove(filepath.Join(d.Path, resultsFile))
	_ = os.Remove(filepath.Join(d.Path, samplesFile))
	d.removeFolders()
}

func (d *Dir) removeFolders() {
	for _, path := range slices.Backward(d.made) {
		_ = os.Remove(path) // one that is not empty is in use, and stays
	}
}

// Save writes the run as it stands, in place of what it saved before.
func (d *Dir) Save(run *Run) error {
	// Samples go first, so that results.json never tells of any that are missing.
	if err := d.write(samplesFile, func(w io.Writer) error { return writeSamples(w, run, run.Trials...) }); err != nil {
		return err
	}
	return d.write(resultsFile, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(run)
	})
}

// SaveLog writes the log of a node's router in a trial.
func (d *Dir) SaveLog(trial int, node string, fill func(io.Writer) error) error {
	folder := filepath.Join(logsFolder, strconv.Itoa(trial))
	if err := d.makeAll(filepath.Join(d.Path, folder)); err != nil {
		return err
	}
	return d.write(filepath.Join(folder, url.PathEscape(node)+".log"), fill)
}

// write makes a file appear whole or not at all.
func (d *Dir) write(name string, fill func(io.Writer) error) error {
	path := filepath.Join(d.Path, name)
	file, err := os.OpenFile(filepath.Join(d.Path, "."+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	_ = file.Chown(d.uid, d.gid) // some file systems have no owners
	buffer := bufio.NewWriter(file)
	if err = fill(buffer); err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}
