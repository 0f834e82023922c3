package registry

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// netnsDir is where `ip netns` looks. A lab puts links to its supervisor's descriptors there, not
// mounts, so that no namespace outlives the supervisor.
const netnsDir = "/run/netns"

func (e *Entry) netnsPath(node string) string { return filepath.Join(netnsDir, e.Name+"-"+node) }

func (e *Entry) descriptorDir() string { return fmt.Sprintf("/proc/%d/fd/", e.Supervisor.PID) }

// FreeNetnsNames makes sure that `ip netns` has nothing under the names of the lab's nodes.
func (e *Entry) FreeNetnsNames() error {
	if err := os.MkdirAll(netnsDir, 0o755); err != nil {
		return err
	}
	for _, node := range e.Nodes {
		path := e.netnsPath(node)
		target, linkErr := os.Readlink(path)
		if errors.Is(linkErr, fs.ErrNotExist) {
			continue
		}
		if _, err := os.Stat(path); err == nil || !strings.HasPrefix(target, "/proc/") {
			return e.netnsTaken(node)
		}
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Publish lists a node in `ip netns`. The descriptor is the supervisor's.
func (e *Entry) Publish(node string, fd uintptr) error {
	err := os.Symlink(e.descriptorDir()+strconv.Itoa(int(fd)), e.netnsPath(node))
	if errors.Is(err, fs.ErrExist) {
		return e.netnsTaken(node)
	}
	return err
}

func (e *Entry) netnsTaken(node string) error {
	return fmt.Errorf("%w: `ip netns` has a %s-%s; choose another lab name with --name", ErrExists, e.Name, node)
}

func (e *Entry) unpublish() error {
	if !e.Netns {
		return nil
	}
	for _, node := range e.Nodes {
		path := e.netnsPath(node)
		if target, _ := os.Readlink(path); strings.HasPrefix(target, e.descriptorDir()) {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}
