package lab

import (
	"fmt"
	"math"
	"math/bits"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/lab/internal/routing"
	"github.com/3drlab/3drlab/lab/topology"
)

// demand is the most that a lab asks of the machine's limits.
type demand struct {
	files      int // open in the supervisor
	threads    int
	neighbours int // entries that the kernel may have to resolve, over all nodes
	backlog    int // copies of one broadcast
}

func demandOf(t *topology.Topology) demand {
	const (
		spareFiles    = 256 // for calls in progress
		filesOfNode   = 2   // its namespace and a netlink socket
		filesOfRouter = 3   // two more namespaces, and its line to the radios
		filesOfRadio  = 3   // the device, and a router's calls
		routerThreads = 6
	)
	d := demand{files: spareFiles}
	for _, node := range t.Nodes {
		d.files += filesOfNode
		if !routing.Find(node.Router, t.Daemons...).Runs() {
			d.files += len(node.Interfaces)
			continue
		}
		d.files += filesOfRouter + filesOfRadio*len(node.Interfaces)
		d.threads += routerThreads
	}
	for _, network := range t.Networks {
		pairs := 2 * len(network.Links)
		if members := len(network.Members); pairs == 0 {
			pairs = members * (members - 1)
		}
		d.neighbours += pairs
		if !network.Modelled() {
			d.backlog = max(d.backlog, len(network.Members))
		}
	}
	return d
}

// checkLimits fails where the lab cannot be built, and warns where it may drop packets.
func (d demand) checkLimits(sysctl func(string) int, openFiles uint64, warn func(string)) error {
	if uint64(d.files) > openFiles {
		return &MissingError{
			What:   fmt.Sprintf("this lab needs up to %d open files, and the limit is %d", d.files, openFiles),
			Remedy: fmt.Sprintf("sudo prlimit --pid $$ --nofile=%d", roundUp(d.files)),
		}
	}
	for _, name := range []string{"kernel.pid_max", "kernel.threads-max"} {
		if limit := sysctl(name); d.threads > limit {
			return &MissingError{
				What:   fmt.Sprintf("this lab's routers need %d threads, and %s is %d", d.threads, name, limit),
				Remedy: fmt.Sprintf("sudo sysctl %s=%d", name, roundUp(2*d.threads)),
			}
		}
	}
	const table = "net.ipv4.neigh.default.gc_thresh"
	if limit := sysctl(table + "3"); d.neighbours > limit {
		warn(fmt.Sprintf("if all neighbours talk, this lab needs %d entries in the neighbour table, which has %d for the whole host; "+
			"packets are dropped when it is full\n  sudo sysctl %[3]s2=%[4]d %[3]s3=%[5]d",
			d.neighbours, limit, table, roundUp(d.neighbours), 2*roundUp(d.neighbours)))
	}
	const backlog = "net.core.netdev_max_backlog"
	if limit := sysctl(backlog); d.backlog > limit {
		warn(fmt.Sprintf("a broadcast on a wire of %d nodes overflows the kernel's queue of %d, so ARP fails for some\n  sudo sysctl %s=%d",
			d.backlog, limit, backlog, roundUp(2*d.backlog)))
	}
	return nil
}

// roundUp gives the next power of two.
func roundUp(n int) int { return 1 << bits.Len(uint(n)) }

// readSysctl takes a limit that cannot be seen, as in a container, to be no limit.
func readSysctl(name string) int {
	text, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/"))
	value, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		return math.MaxInt
	}
	return value
}

// openFileLimit is the hard one, to which a Go program raises itself.
func openFileLimit() uint64 {
	limit := unix.Rlimit{Max: math.MaxUint64}
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit)
	return limit.Max
}
