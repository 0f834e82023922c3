// Package netpath follows packets through a lab by its kernels' routing tables, whatever filled them.
package netpath

import (
	"context"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/nodenet"
	"github.com/3drlab/3drlab/lab"
)

// Step is the link that a packet for target, an address of the node to, takes out of the node from.
func Step(ctx context.Context, l *lab.Lab, status *lab.Status, from, to string, target netip.Addr) (lab.Link, error) {
	link := lab.Link{From: from}
	socket, err := l.Socket(ctx, from, unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE)
	if err != nil {
		return link, err
	}
	next, err := nodenet.NextHop(socket, target)
	_ = socket.Close()
	if err != nil {
		return link, fmt.Errorf("%s has no route to %s: %w", from, to, err)
	}
	if link.To, link.Network = Holder(status, next); link.To == "" {
		return link, fmt.Errorf("%s routes to %s through %s, which no node has", from, to, next)
	}
	return link, nil
}

// Holder is the node that has an address, and the network on which it has it. Both are empty if none does.
func Holder(status *lab.Status, address netip.Addr) (node, network string) {
	for _, n := range status.Nodes {
		for _, iface := range n.Interfaces {
			if iface.Address == address {
				return n.Name, iface.Network
			}
		}
	}
	return "", ""
}
