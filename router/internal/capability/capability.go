// Package capability asks the operating system what the machine has.
package capability

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/routerconf"
)

// Complete fills in what is not given.
func Complete(given routerconf.Capabilities) routerconf.Capabilities {
	found := routerconf.Capabilities{CPUs: runtime.NumCPU()}
	if given.Battery == 0 {
		found.Battery = battery(os.DirFS("/sys/class/power_supply"))
	}
	if root := (unix.Statfs_t{}); given.Storage == 0 && unix.Statfs("/", &root) == nil {
		found.Storage = int64(root.Blocks * uint64(root.Frsize))
	}
	return given.Over(found)
}

// battery is the mean charge of the machine's batteries, or Mains if it has none or is plugged in.
func battery(supplies fs.FS) routerconf.Battery {
	entries, _ := fs.ReadDir(supplies, ".") // a machine without the folder has no battery
	total, count := 0, 0
	for _, entry := range entries {
		read := func(attribute string) string {
			text, _ := fs.ReadFile(supplies, path.Join(entry.Name(), attribute))
			return strings.TrimSpace(string(text))
		}
		switch online := read("online"); {
		case read("scope") == "Device": // a mouse's, say
		case read("type") == "Battery":
			if percent, err := strconv.Atoi(read("capacity")); err == nil && read("present") != "0" {
				total, count = total+percent, count+1
			}
		case online != "" && online != "0":
			return routerconf.Mains
		}
	}
	if count == 0 {
		return routerconf.Mains
	}
	return routerconf.Battery(min(max(total/count, 1), 100))
}
