package supervisor

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// watchAddresses notes whenever a node's address comes or goes, whoever caused it. One socket hears
// all nodes: the kernel walks every listening socket on the host for each change to a link or route.
func (s *supervisor) watchAddresses() error {
	hub, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer hub.Close()
	for id, n := range s.nodes {
		if err := hub.SetNetNsIdByFd(int(n.box.Net.Fd()), id); err != nil {
			return fmt.Errorf("numbering the namespace of %s: %w", n.Name, err)
		}
	}
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err == nil {
		err = errors.Join(
			unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_LISTEN_ALL_NSID, 1),
			unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_IPV4_IFADDR}))
	}
	if err != nil {
		return fmt.Errorf("watching addresses: %w", err)
	}
	go func() {
		for {
			changed, err := s.nextChanged(fd)
			if err != nil {
				fmt.Fprintln(os.Stderr, "watching addresses:", err)
				return
			}
			for _, n := range changed {
				n.forgetAddresses()
			}
			s.hosts.changed()
		}
	}()
	return nil
}

// nextChanged reads only where a message came from.
func (s *supervisor) nextChanged(fd int) ([]*node, error) {
	control := make([]byte, unix.CmsgSpace(4))
	_, length, _, _, err := unix.Recvmsg(fd, make([]byte, 1), control, 0)
	switch {
	case errors.Is(err, unix.ENOBUFS):
		// The kernel drops all further messages until the queue is empty, and reports only the first.
		for err = nil; err == nil || errors.Is(err, unix.ENOBUFS); {
			_, _, err = unix.Recvfrom(fd, control, unix.MSG_DONTWAIT)
		}
		return s.nodes, nil
	case errors.Is(err, unix.EINTR):
		return nil, nil
	case err != nil || length < unix.CmsgLen(4):
		return nil, err
	}
	if id := int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):])); id < len(s.nodes) {
		return s.nodes[id : id+1], nil
	}
	return nil, nil
}
