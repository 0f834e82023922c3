//go:build guest

package hwsim_test

import (
	"errors"
	"os"
	"runtime"
	"testing"

	"github.com/containernetworking/plugins/pkg/ns"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/lab/hwsim"
)

// The main thread cannot end, so it must never be the one that enters a new namespace.
func init() { runtime.LockOSThread() }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRadiosEndWithDeleteOrClose(t *testing.T) {
	count := func() int {
		radios, err := os.ReadDir("/sys/class/mac80211_hwsim")
		check(t, err)
		return len(radios)
	}
	before := count()
	var spaces [3]ns.NetNS
	for i := range spaces {
		var err error
		spaces[i], err = ns.TempNetNS()
		check(t, err)
		defer spaces[i].Close()
	}
	var medium *hwsim.Medium
	open := func(ns.NetNS) error {
		opened, err := hwsim.Open()
		if err == nil {
			medium = opened
		}
		return err
	}
	check(t, spaces[0].Do(open))
	if err := spaces[0].Do(open); !errors.Is(err, unix.EBUSY) {
		t.Fatalf("a second medium gives %v", err)
	}

	// Radio i moves i times.
	var radios [4]*hwsim.Radio
	for i := range radios {
		var err error
		radios[i], err = medium.NewRadio()
		check(t, err)
		for move := range i {
			check(t, radios[i].Move(int(spaces[1+move%2].Fd())))
		}
	}
	check(t, radios[0].Delete())
	check(t, radios[2].Delete())
	if err := radios[2].Delete(); err == nil || count() != before+2 {
		t.Fatalf("deleting again gives %v, and %d radios are left", err, count()-before)
	}
	check(t, medium.Close())
	if left := count() - before; left != 0 {
		t.Fatalf("%d radios outlive their medium", left)
	}
}
