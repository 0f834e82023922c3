// Package nodenet talks to a node's network stack over netlink sockets that the lab has opened
// there. The netlink libraries open their own, by entering the namespace, which takes root.
package nodenet

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// exchange sends requests and returns the first answer, which the kernel has queued by the time
// that the write returns.
func exchange(socket *os.File, requests ...*nl.NetlinkRequest) (syscall.NetlinkMessage, error) {
	var sent []byte
	for _, request := range requests {
		sent = append(sent, request.Serialize()...)
	}
	if _, err := socket.Write(sent); err != nil {
		return syscall.NetlinkMessage{}, err
	}
	buffer := make([]byte, 8<<10)
	n, err := socket.Read(buffer)
	if err != nil {
		return syscall.NetlinkMessage{}, err
	}
	messages, err := syscall.ParseNetlinkMessage(buffer[:n])
	if err != nil || len(messages) == 0 || len(messages[0].Data) < 4 {
		return syscall.NetlinkMessage{}, errors.Join(errors.New("the kernel's answer cannot be read"), err)
	}
	answer := messages[0]
	if code := int32(binary.NativeEndian.Uint32(answer.Data)); answer.Header.Type == unix.NLMSG_ERROR && code != 0 {
		return answer, syscall.Errno(-code)
	}
	return answer, nil
}

// NextHop asks a NETLINK_ROUTE socket to which neighbour a packet for an IPv4 address would go.
func NextHop(socket *os.File, to netip.Addr) (netip.Addr, error) {
	request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, 0)
	request.AddData(&nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET, Dst_len: 32}})
	request.AddData(nl.NewRtAttr(unix.RTA_DST, to.AsSlice()))
	answer, err := exchange(socket, request)
	if err != nil {
		return to, err
	}
	attributes, err := syscall.ParseNetlinkRouteAttr(&answer)
	for _, attribute := range attributes {
		switch attribute.Attr.Type {
		case unix.RTA_GATEWAY:
			to, _ = netip.AddrFromSlice(attribute.Value)
		case unix.RTA_VIA:
			return to, errors.New("its next hop is not an IPv4 address")
		}
	}
	return to, err
}
