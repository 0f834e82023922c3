package e2e

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/3drlab/3drlab/internal/drive"
)

const twoRadios = `
network.wlan = { kind = "wifi", rate = "2Mbit" }
network.pan.kind = "bluetooth"
node.a.networks = ["wlan", "pan"]
node.b.networks = ["wlan", "pan"]
`

// awaitRoute waits until the kernel's route from one node to another has the word in it.
func awaitRoute(t *testing.T, lab *drive.Lab, from, to, word string) {
	t.Helper()
	address := nodeStatus(t, lab, to).Addresses[0].String()
	await(t, func() error {
		if route := lab.Exec(from, "ip", "route", "get", address); !strings.Contains(route.Stdout, " "+word+" ") {
			return fmt.Errorf("want %s in %v", word, route)
		}
		return nil
	})
}

// runBeside starts a program in a node, until the test ends.
func runBeside(t *testing.T, lab *drive.Lab, node string, argv ...string) {
	t.Helper()
	command := lab.User.Command(t.Context(), lab.Args("exec", append([]string{node, "--"}, argv...)...)...)
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() })
}

var bytesAcked = regexp.MustCompile(`bytes_acked:(\d+)`)

// awaitProgress waits until a's connection from port 5300 has had another 20 KB acknowledged.
func awaitProgress(t *testing.T, lab *drive.Lab) {
	t.Helper()
	first := -1
	await(t, func() error {
		sockets := lab.Exec("a", "ss", "-Htin", "state", "established", "sport", "=", "5300")
		match := bytesAcked.FindStringSubmatch(sockets.Stdout)
		if match == nil {
			return fmt.Errorf("no connection: %v", sockets)
		}
		acked, _ := strconv.Atoi(match[1])
		if first < 0 {
			first = acked
		}
		if acked < first+20_000 {
			return errors.New("the transfer stands still")
		}
		return nil
	})
}

func TestATransferSurvivesTheLossOfWiFiAndReturnsToIt(t *testing.T) {
	t.Parallel()
	lab := up(t, newUser(t), "handover", twoRadios)
	runBeside(t, lab, "b", "iperf3", "-s", "-1", "-4")
	await(t, func() error {
		if sockets := lab.Exec("b", "ss", "-Hltn"); sockets.Stdout == "" {
			return errors.New("iperf3 does not listen")
		}
		return nil
	})
	runBeside(t, lab, "a", "iperf3", "-c", "b", "--cport", "5300", "-t", "600", "-w", "32K")
	over := func(fromA, fromB string) {
		t.Helper()
		awaitRoute(t, lab, "a", "b", fromA)
		awaitRoute(t, lab, "b", "a", fromB)
		awaitProgress(t, lab)
	}
	over("wlan0", "wlan0")
	want(t, lab.Run("link", "a", "b", "--network", "wlan", "--cut"), 0)
	over("pan0", "bnep0")
	want(t, lab.Run("link", "a", "b", "--network", "wlan", "--restore"), 0)
	over("wlan0", "wlan0")
}
