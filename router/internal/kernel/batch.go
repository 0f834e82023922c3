package kernel

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// maxBatch keeps the kernel's refusals of a whole batch within the socket's buffer.
const maxBatch = 64

var native = binary.NativeEndian

// routeBatch changes many host routes in one system call. The netlink library takes several calls and
// a 64 KB buffer for each route, which in a large network is most of a router's work.
type routeBatch struct {
	fd       int
	requests []byte
	dests    []netip.Addr // by sequence number
	// refused is told of each change that was not made.
	refused func(dest netip.Addr, err error)
}

func openRouteBatch(refused func(netip.Addr, error)) (*routeBatch, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot open netlink: %w", err)
	}
	return &routeBatch{fd: fd, refused: refused}, nil
}

func (b *routeBatch) close() { _ = unix.Close(b.fd) }

// replace queues a route out of the interface with that index.
func (b *routeBatch) replace(dest, nextHop, source netip.Addr, index int) {
	route := unix.RtMsg{Scope: unix.RT_SCOPE_LINK, Type: unix.RTN_UNICAST}
	if nextHop != dest {
		route.Scope, route.Flags = unix.RT_SCOPE_UNIVERSE, unix.RTNH_F_ONLINK
	}
	start := b.begin(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, route, dest)
	if nextHop != dest {
		b.address(unix.RTA_GATEWAY, nextHop)
	}
	b.address(unix.RTA_PREFSRC, source)
	b.attribute(unix.RTA_OIF)
	b.requests = native.AppendUint32(b.requests, uint32(index))
	b.end(start)
}

// remove queues the removal of a route, which may be gone already.
func (b *routeBatch) remove(dest netip.Addr) {
	b.end(b.begin(unix.RTM_DELROUTE, 0, unix.RtMsg{Scope: unix.RT_SCOPE_NOWHERE}, dest))
}

func (b *routeBatch) begin(kind, flags uint16, route unix.RtMsg, dest netip.Addr) (start int) {
	start = len(b.requests)
	m := native.AppendUint32(b.requests, 0) // the length, which end fills in
	m = native.AppendUint16(native.AppendUint16(m, kind), unix.NLM_F_REQUEST|flags)
	m = native.AppendUint32(native.AppendUint32(m, uint32(len(b.dests))), 0)
	m = append(m, unix.AF_INET, 32, 0, 0, unix.RT_TABLE_MAIN, routeProtocol, route.Scope, route.Type)
	b.requests, b.dests = native.AppendUint32(m, route.Flags), append(b.dests, dest)
	b.address(unix.RTA_DST, dest)
	return start
}

// attribute starts one with a value of four bytes.
func (b *routeBatch) attribute(kind uint16) {
	b.requests = native.AppendUint16(native.AppendUint16(b.requests, unix.SizeofRtAttr+4), kind)
}

func (b *routeBatch) address(kind uint16, addr netip.Addr) {
	if addr.Is4() {
		b.attribute(kind)
		bytes := addr.As4()
		b.requests = append(b.requests, bytes[:]...)
	}
}

func (b *routeBatch) end(start int) {
	native.PutUint32(b.requests[start:], uint32(len(b.requests)-start))
	if len(b.dests) == maxBatch {
		b.flush()
	}
}

// flush makes the queued changes. The kernel has made them when the call returns, and answers only
// those that it refuses.
func (b *routeBatch) flush() {
	if len(b.dests) == 0 {
		return
	}
	err := unix.Sendto(b.fd, b.requests, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK})
	if err = cmp.Or(err, b.readRefusals()); err != nil {
		for _, dest := range b.dests {
			b.refused(dest, err)
		}
	}
	b.requests, b.dests = b.requests[:0], b.dests[:0]
}

func (b *routeBatch) readRefusals() (lost error) {
	var answer [unix.SizeofNlMsghdr + 4]byte // the rest repeats the request
	for {
		size, _, err := unix.Recvfrom(b.fd, answer[:], unix.MSG_DONTWAIT)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return lost
		case errors.Is(err, unix.ENOBUFS):
			lost = err
		case err != nil:
			return err
		case size == len(answer) && native.Uint16(answer[4:]) == unix.NLMSG_ERROR:
			seq, errno := native.Uint32(answer[8:]), unix.Errno(-int32(native.Uint32(answer[unix.SizeofNlMsghdr:])))
			if int(seq) < len(b.dests) && errno != 0 && errno != unix.ESRCH {
				b.refused(b.dests[seq], errno)
			}
		}
	}
}
