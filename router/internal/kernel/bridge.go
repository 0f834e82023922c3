package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"

	"github.com/mdlayher/packet"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/rtnl"
	"github.com/3drlab/3drlab/router/internal/host"
)

// bridge implements host.Bridge.
type bridge struct {
	stack *Stack
	link  *netlink.Bridge
}

// OpenBridge implements host.Bridges.
func (s *Stack) OpenBridge(name string, hardware mac.Addr, address netip.Prefix) (host.Bridge, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if stale, err := s.netlink.LinkByName(name); err == nil && stale.Type() == "bridge" {
		_ = s.netlink.LinkDel(stale) // making the new one reports the trouble
	}
	snooping := false // no querier runs, and its reports would cost air
	link := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: &snooping}
	link.Name, link.HardwareAddr, link.Flags = name, hardware.HardwareAddr(), net.FlagUp
	if err := s.netlink.LinkAdd(link); err != nil {
		return nil, fmt.Errorf("cannot make the bridge %s: %w", name, err)
	}
	if err := errors.Join(s.configure(name), s.netlink.AddrReplace(link, &netlink.Addr{IPNet: rtnl.IPNet(address)})); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot prepare %s: %w", name, err), s.netlink.LinkDel(link))
	}
	return &bridge{stack: s, link: link}, nil
}

func (b *bridge) AddTAP(outgoing func([]byte)) (host.TAP, error) {
	s := b.stack
	s.mu.Lock()
	defer s.mu.Unlock()
	file, err := createDevice("eo%d", unix.IFF_TAP)
	if err != nil {
		return nil, fmt.Errorf("cannot make a TAP device: %w", err)
	}
	link, err := s.netlink.LinkByName(file.Name())
	if err == nil { // a first port that is down would cost the bridge its carrier
		err = errors.Join(s.netlink.LinkSetUp(link), s.netlink.LinkSetMaster(link, b.link))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot add %s to %s: %w", file.Name(), b.link.Name, err), file.Close())
	}
	go func() {
		for buffer := make([]byte, maxPacket); ; {
			size, err := file.Read(buffer)
			if err != nil {
				return
			}
			outgoing(buffer[:size])
		}
	}()
	return &bridgePort{stack: s, file: file, link: link}, nil
}

func (b *bridge) Forget() error {
	request := nl.NewNetlinkRequest(unix.RTM_NEWLINK, unix.NLM_F_ACK)
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(b.link.Index)
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.NonZeroTerminated(b.link.Type()))
	info.AddRtAttr(nl.IFLA_INFO_DATA, nil).AddRtAttr(unix.IFLA_BR_FDB_FLUSH, nil)
	request.AddData(header)
	request.AddData(info)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("cannot flush %s: %w", b.link.Name, err)
	}
	return nil
}

func (b *bridge) Close() {
	b.stack.mu.Lock()
	defer b.stack.mu.Unlock()
	_ = b.stack.netlink.LinkDel(b.link) // somebody may have removed it
}

// bridgePort implements host.TAP.
type bridgePort struct {
	stack *Stack
	file  *os.File
	link  netlink.Link
}

// Deliver ignores errors: they are one more way to lose a frame.
func (t *bridgePort) Deliver(frame []byte) { _, _ = t.file.Write(frame) }

func (t *bridgePort) Close() {
	t.stack.mu.Lock()
	defer t.stack.mu.Unlock()
	_ = t.stack.netlink.LinkSetNoMaster(t.link) // the bridge may be gone
	// Removing a device takes tens of milliseconds, for which other traffic should not wait.
	go func() { _ = t.file.Close() }()
}

// frames implements host.Link.
type frames struct {
	conn       *packet.Conn
	to         unix.SockaddrLinklayer
	restoreMTU func()
}

// OpenFrames implements host.Bridges.
func (s *Stack) OpenFrames(iface string, etherType uint16, mtu int, receive func(mac.Addr, []byte)) (host.Link, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	link, err := s.ethernet(iface)
	if err != nil {
		return nil, err
	}
	attrs := link.Attrs()
	f := &frames{restoreMTU: func() {}}
	f.to = unix.SockaddrLinklayer{Protocol: networkOrder(etherType), Ifindex: attrs.Index, Halen: uint8(len(mac.Addr{}))}
	if old := attrs.MTU; old < mtu {
		if err := s.netlink.LinkSetMTU(link, mtu); err != nil {
			return nil, fmt.Errorf("cannot raise the MTU of %s to %d: %w", iface, mtu, err)
		}
		f.restoreMTU = func() { _ = netlink.LinkSetMTU(link, old) } // the interface may be gone
	}
	if f.conn, err = packet.Listen(&net.Interface{Index: attrs.Index, Name: iface}, packet.Datagram, int(etherType), nil); err != nil {
		f.restoreMTU()
		return nil, fmt.Errorf("cannot listen on %s: %w", iface, err)
	}
	go readAll((&sockets{raw: f.conn}).readFrame, func(p host.Packet) { receive(p.FromMAC, p.Data) })
	return f, nil
}

func networkOrder(value uint16) uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, value))
}

func (f *frames) SendFrame(to mac.Addr, payload []byte) {
	peer := f.to
	copy(peer.Addr[:], to[:])
	if raw, err := f.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Sendto(int(fd), payload, unix.MSG_DONTWAIT, &peer) })
	}
}

func (f *frames) Close() {
	_ = f.conn.Close()
	f.restoreMTU()
}
