//go:build !guest

package e2e

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/3drlab/3drlab/internal/drive"
)

func TestAnOverloadedLabSaysSo(t *testing.T) {
	t.Parallel()
	user := newUser(t)
	user.Radio = "portable"
	lab := up(t, user, "overload", drive.Group("static", drive.WiFi, 2))
	state, err := lab.Status()
	if check(t, err); state.Air.Overloaded {
		t.Fatalf("an idle lab is overloaded: %+v", state.Air)
	}

	// A paused supervisor is one that gets no processor.
	const offered, tapHolds = 3000, 1000
	func() {
		check(t, syscall.Kill(state.PID, syscall.SIGSTOP))
		defer func() { check(t, syscall.Kill(state.PID, syscall.SIGCONT)) }()
		floodFrom(t, lab.Name+"-n1", offered)
	}()
	state, err = lab.Status()
	check(t, err)
	if unread := state.Nodes[0].Interfaces[0].Counters.Drops.Unread; unread == 0 || unread > offered-tapHolds || state.Air.UnreadFrames != unread {
		t.Fatalf("%d of %d frames unread: %+v", unread, offered, state.Air)
	}
	want(t, lab.Run("status"), 0, "could not keep up", fmt.Sprint(state.Air.UnreadFrames, " were dropped unread"))
}

// floodFrom broadcasts datagrams on a node's wlan0, without the supervisor's help.
func floodFrom(t *testing.T, namespace string, count int) {
	t.Helper()
	check(t, ns.WithNetNSPath("/run/netns/"+namespace, func(ns.NetNS) error {
		socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_DGRAM|syscall.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		err = errors.Join(syscall.BindToDevice(socket, "wlan0"), syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_BROADCAST, 1))
		for i := 0; i < count && err == nil; i++ {
			err = syscall.Sendto(socket, []byte{0}, 0, &syscall.SockaddrInet4{Port: 9, Addr: [4]byte{255, 255, 255, 255}})
		}
		return errors.Join(err, syscall.Close(socket))
	}))
}
