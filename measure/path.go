package measure

import (
	"context"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/lab"
	"github.com/3drlab/3drlab/measure/internal/nodenet"
)

// pathHop is a link by its place, from 1, on the path between two nodes.
type pathHop struct {
	from, to string
	hop      int
}

// find follows the nodes' routing tables as they are now.
func (p pathHop) find(ctx context.Context, l *lab.Lab) (link lab.Link, err error) {
	status, err := l.Status(ctx)
	if err != nil {
		return link, err
	}
	target, err := status.Address(p.from, p.to)
	if err != nil {
		return link, err
	}
	link.To = p.from
	for hops := range p.hop {
		if link.From = link.To; link.From == p.to {
			return link, fmt.Errorf("the path from %s to %s ends after hop %d", p.from, p.to, hops)
		}
		socket, err := l.Socket(ctx, link.From, unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE)
		if err != nil {
			return link, err
		}
		next, err := nodenet.NextHop(socket, target)
		_ = socket.Close()
		if err != nil {
			return link, fmt.Errorf("%s has no route to %s: %w", link.From, p.to, err)
		}
		if link.To, link.Network = holderOf(status, next); link.To == "" {
			return link, fmt.Errorf("%s routes to %s through %s, which no node has", link.From, p.to, next)
		}
	}
	return link, nil
}

func holderOf(status *lab.Status, address netip.Addr) (node, network string) {
	for _, n := range status.Nodes {
		for _, iface := range n.Interfaces {
			if iface.Address == address {
				return n.Name, iface.Network
			}
		}
	}
	return "", ""
}
