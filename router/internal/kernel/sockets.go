package kernel

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mdlayher/packet"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/host"
)

const (
	// networkControl is the TOS that puts routing messages ahead of queued data.
	networkControl = 0xc0
	maxPacket      = 2048
	// sendWait bounds the wait for room in a socket's buffer.
	sendWait = 50 * time.Millisecond
)

// sockets are a port's two: UDP, and raw frames.
type sockets struct {
	index   int
	udpPort uint16
	udp     *net.UDPConn
	raw     *packet.Conn
	source  atomic.Pointer[[]byte] // a control message that names the sender's address
}

func listen(link *netlink.LinkAttrs, service host.Service, receive func(host.Packet)) (*sockets, error) {
	config := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) (err error) {
		controlErr := conn.Control(func(fd uintptr) {
			err = errors.Join(
				unix.BindToDevice(int(fd), link.Name),
				unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DONTROUTE, 1),
				unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_TOS, networkControl),
			)
		})
		return errors.Join(controlErr, err)
	}}
	udp, err := config.ListenPacket(context.Background(), "udp4", fmt.Sprintf(":%d", service.UDPPort))
	if err != nil {
		return nil, err
	}
	iface := &net.Interface{Index: link.Index, Name: link.Name, HardwareAddr: link.HardwareAddr}
	raw, err := packet.Listen(iface, packet.Datagram, int(service.EtherType), nil)
	if err != nil {
		return nil, errors.Join(err, udp.Close())
	}
	s := &sockets{index: link.Index, udpPort: service.UDPPort, udp: udp.(*net.UDPConn), raw: raw}
	s.setSource(netip.IPv4Unspecified())
	go readAll(s.readDatagram, receive)
	go readAll(s.readFrame, receive)
	return s, nil
}

func readAll(read func([]byte) (host.Packet, error), receive func(host.Packet)) {
	buffer := make([]byte, maxPacket)
	for {
		p, err := read(buffer)
		if err == nil {
			receive(p)
		} else if !errors.Is(err, unix.ENETDOWN) { // reported once each time the interface goes down
			return
		}
	}
}

func (s *sockets) readDatagram(buffer []byte) (host.Packet, error) {
	size, from, err := s.udp.ReadFromUDPAddrPort(buffer)
	if err != nil {
		return host.Packet{}, err
	}
	return host.Packet{FromIP: from.Addr().Unmap(), Data: buffer[:size]}, nil
}

func (s *sockets) readFrame(buffer []byte) (host.Packet, error) {
	size, from, err := s.raw.ReadFrom(buffer)
	if err != nil {
		return host.Packet{}, err
	}
	p := host.Packet{Data: buffer[:size]}
	if addr, ok := from.(*packet.Addr); ok {
		copy(p.FromMAC[:], addr.HardwareAddr)
	}
	return p, nil
}

func (s *sockets) setSource(addr netip.Addr) {
	control := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(s.index), Spec_dst: addr.As4()})
	s.source.Store(&control)
}

// SendDatagram ignores errors, as SendFrame does: to a protocol they are one more way to lose a packet.
func (s *sockets) SendDatagram(to netip.Addr, data []byte) {
	_ = s.udp.SetWriteDeadline(time.Now().Add(sendWait))
	_, _, _ = s.udp.WriteMsgUDPAddrPort(data, *s.source.Load(), netip.AddrPortFrom(to, s.udpPort))
}

func (s *sockets) SendFrame(to mac.Addr, data []byte) {
	_ = s.raw.SetWriteDeadline(time.Now().Add(sendWait))
	_, _ = s.raw.WriteTo(data, &packet.Addr{HardwareAddr: to.HardwareAddr()})
}

func (s *sockets) close() {
	_ = s.udp.Close()
	_ = s.raw.Close()
}
