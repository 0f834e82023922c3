package lab

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"github.com/3drlab/3drlab/lab/internal/kernelwifi"
	"github.com/3drlab/3drlab/lab/internal/routing"
	"github.com/3drlab/3drlab/lab/topology"
)

// driver is a module that kernel radios of some kind need.
type driver struct {
	kind       topology.Kind
	module     string
	parameters []string
}

var allDrivers = []driver{
	// By default it would put two radios on the host.
	{topology.WiFi, "mac80211_hwsim", []string{"radios=0"}},
	{topology.Bluetooth, "hci_vhci", nil},
	{topology.Bluetooth, "bnep", nil},
	{topology.Bluetooth, "rfcomm", nil},
}

const waysOut = `use --radio portable, which needs no modules,
or run the command in a guest that has them: 3drlab vm -- 3drlab ...`

// chooseRadio resolves auto, and loads what kernel radios need. Modules are never unloaded.
func chooseRadio(t *topology.Topology, asked string) (string, error) {
	asked = strings.ToLower(cmp.Or(asked, RadioAuto))
	if !slices.Contains([]string{RadioAuto, RadioKernel, RadioPortable}, asked) {
		return "", fmt.Errorf("unknown radio %q: choose auto, kernel or portable", asked)
	}
	asked, err := prepareDaemons(t, asked)
	if err != nil {
		return "", err
	}
	has := func(test func(topology.Network) bool) bool { return slices.ContainsFunc(t.Networks, test) }
	drivers := slices.DeleteFunc(slices.Clone(allDrivers), func(d driver) bool {
		return !has(func(n topology.Network) bool { return n.Kind == d.kind })
	})
	chosen := RadioPortable
	if asked == RadioKernel || asked == RadioAuto && len(drivers) > 0 {
		if err := loadKernelRadios(t, drivers); err == nil {
			chosen = RadioKernel
		} else if asked == RadioKernel {
			return "", err
		}
	}
	if has(func(n topology.Network) bool {
		return n.Modelled() && (n.Kind == topology.Wire || chosen == RadioPortable)
	}) {
		return chosen, checkTun()
	}
	return chosen, nil
}

func loadKernelRadios(t *topology.Topology, drivers []driver) error {
	if err := checkKernelRadios(drivers); err != nil {
		return err
	}
	for _, network := range t.Networks {
		if network.Kind != topology.WiFi {
			continue
		}
		if err := kernelwifi.CheckChannel(&network); err != nil {
			return &MissingError{What: err.Error()}
		}
	}
	for _, node := range t.Nodes {
		if routing.Find(node.Router).Infrastructure && findProgram("hostapd") == "" {
			return &MissingError{
				What:   node.Router + " needs hostapd on kernel radios, and it is not installed",
				Remedy: "sudo apt-get install hostapd, or use --radio portable",
			}
		}
	}
	for _, d := range drivers {
		if d.loaded() {
			continue
		}
		if output, err := d.modprobe(); err != nil {
			return &MissingError{What: fmt.Sprintf("the module %s does not load: %s", d.module, cmp.Or(output, err.Error())), Remedy: waysOut}
		}
	}
	return nil
}

// checkKernelRadios changes nothing.
func checkKernelRadios(drivers []driver) error {
	var lacks, absent, remedies []string
	if !privileged() {
		lacks, remedies = append(lacks, "root"), append(remedies, "use sudo")
	}
	for _, d := range drivers {
		if d.loaded() {
			continue
		}
		if _, err := d.modprobe("--dry-run"); err != nil {
			absent = append(absent, d.module)
		}
	}
	if len(absent) > 0 {
		lacks = append(lacks, "the modules "+strings.Join(absent, ", "))
		remedies = append(remedies, "install the modules (Ubuntu: sudo apt-get install linux-modules-extra-$(uname -r); Debian: boot linux-image-amd64)")
	}
	if len(lacks) == 0 && slices.ContainsFunc(drivers, func(d driver) bool { return d.kind == topology.Bluetooth }) && !inFirstNetns() {
		lacks, remedies = append(lacks, "the host's own network namespace, for Bluetooth sockets"), append(remedies, "leave the container")
	}
	if len(lacks) == 0 {
		return nil
	}
	return &MissingError{
		What:   "kernel radios need " + strings.Join(lacks, " and "),
		Remedy: strings.Join(remedies, " and ") + ",\nor " + waysOut,
	}
}

// inFirstNetns goes by a setting that the kernel shows in no other network namespace.
func inFirstNetns() bool {
	return syscall.Access("/proc/sys/net/ipv4/neigh/default/gc_thresh3", 0) == nil
}

func (d driver) loaded() bool {
	_, err := os.Stat("/sys/module/" + strings.ReplaceAll(d.module, "-", "_"))
	return err == nil
}

func (d driver) modprobe(flags ...string) (string, error) {
	program, err := exec.LookPath("modprobe")
	if err != nil {
		program = "/sbin/modprobe"
	}
	output, err := exec.Command(program, slices.Concat(flags, []string{d.module}, d.parameters)...).CombinedOutput()
	return strings.TrimSpace(string(output)), err
}
