package iperf

import (
	"context"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/nodenet"
)

// Offsets in the TCP and UDP headers.
const (
	sourcePortAt, destinationPortAt = 0, 2
	udpLengthAt, tcpFlagsAt         = 4, 12
)

const (
	greetingLength = 8 + 4          // of the UDP datagrams that open a stream
	syn, synAck    = 0xa002, 0xa012 // with the 40-byte header that Linux sends
)

// expedite lets iperf3's own conversation pass the queues that another flow keeps full. The data
// stream, which for TCP comes from dataPort, waits like any other. A kernel without nftables leaves
// the conversation to take its chances.
func expedite(ctx context.Context, client, server Node, port, dataPort int) (undo func()) {
	var undos []func() error
	for _, end := range []struct {
		node                       Node
		serverPortAt, clientPortAt uint32
		opening                    uint16
	}{{client, destinationPortAt, sourcePortAt, syn}, {server, sourcePortAt, destinationPortAt, synAck}} {
		socket, err := end.node.Socket(ctx, unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_NETFILTER)
		if err != nil {
			continue
		}
		undos = append(undos, socket.Close)
		ours := nodenet.Field{Offset: end.serverPortAt, Value: uint16(port)}
		_ = nodenet.Expedite(socket, fmt.Sprintf("iperf-%d-%d", port, dataPort), []nodenet.Match{
			{Protocol: unix.IPPROTO_TCP, Fields: []nodenet.Field{ours, {Offset: end.clientPortAt, Value: uint16(dataPort), Not: true}}},
			{Protocol: unix.IPPROTO_TCP, Fields: []nodenet.Field{ours, {Offset: tcpFlagsAt, Value: end.opening}}},
			{Protocol: unix.IPPROTO_UDP, Fields: []nodenet.Field{ours, {Offset: udpLengthAt, Value: greetingLength}}},
		})
	}
	return func() {
		for _, undo := range undos {
			_ = undo()
		}
	}
}
