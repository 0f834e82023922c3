package hwsim

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	readBatch   = 32
	messageSize = 4096
	// statusTries allows for the kernel's handing out a frame just before it starts to expect a report.
	statusTries = 3
)

// Frame is what a radio has sent. Each must be answered with Report. Once 200 frames of a radio are
// unanswered, the kernel forgets the oldest half, and their reports have no effect.
type Frame struct {
	From *Radio
	// Data is an 802.11 frame without its checksum. It is valid until the handler returns.
	Data      []byte
	Frequency int  // MHz
	NoAck     bool // the sender expects no acknowledgement

	cookie [8]byte
}

// Handler takes what Read finds. Any of its functions may be nil. They may call Deliver and Report.
type Handler struct {
	Transmit func(Frame)
	// Address reports that a radio has begun or ceased to answer to an address: that of an interface
	// while it is up, and once more, or a random one, for the time of a scan.
	Address func(r *Radio, addr [6]byte, added bool)
	// Tuned reports whether a radio was on the frequency of a frame delivered to it. It is called for
	// every frame that missed, and for others where Reception.Confirm asks.
	Tuned func(r *Radio, frequency int, tuned bool)
}

// inbox is the memory for one recvmmsg.
type inbox struct {
	headers [readBatch]struct {
		unix.Msghdr
		size uint32
	}
	vectors [readBatch]unix.Iovec
	data    [readBatch][messageSize]byte
}

func newInbox() *inbox {
	in := &inbox{}
	for i := range readBatch {
		in.vectors[i].Base = &in.data[i][0]
		in.vectors[i].SetLen(messageSize)
		in.headers[i].Iov = &in.vectors[i]
		in.headers[i].SetIovlen(1)
	}
	return in
}

// Read gives h a batch of what the kernel has to say, in order. It never waits: poll Fd.
func (m *Medium) Read(h Handler) error {
	in := m.inbox
	n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, uintptr(m.fd), uintptr(unsafe.Pointer(&in.headers)), readBatch, unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN || errno == unix.EINTR {
		return nil
	} else if errno != 0 {
		return os.NewSyscallError("recvmmsg", errno)
	}
	for i := range n {
		m.dispatch(in.data[i][:in.headers[i].size], h)
	}
	return nil
}

func (m *Medium) dispatch(message []byte, h Handler) {
	head, body, ok := splitMessage(message)
	switch {
	case !ok || len(body) < unix.GENL_HDRLEN:
	case head.kind == unix.NLMSG_ERROR:
		m.answered(native.Uint32(body) == 0, body[4:], h)
	case head.kind == m.family:
		m.announced(body[0], body[unix.GENL_HDRLEN:], h)
	}
}

func (m *Medium) announced(command uint8, data []byte, h Handler) {
	var a attributes
	a.parse(data)
	key := a[attrTransmitter]
	if len(key) != 6 {
		return
	}
	r := m.radio(uint16(key[4])<<8 | uint16(key[5]))
	if r == nil || r.key != [6]byte(key) {
		return // another program's radio in the same namespace
	}
	switch command {
	case commandFrame:
		f := Frame{From: r, Data: a[attrFrame], Frequency: int(a.uint32(attrFrequency)), NoAck: a.uint32(attrFlags)&flagNoAck != 0}
		if copy(f.cookie[:], a[attrCookie]); h.Transmit != nil {
			h.Transmit(f)
		}
	case commandAddAddr, commandDeleteAddr:
		if addr := a[attrReceiver]; len(addr) == 6 && h.Address != nil {
			h.Address(r, [6]byte(addr), command == commandAddAddr)
		}
	}
}

// answered takes the echo of a request. A delivery has its radio as the sequence number and its
// frequency as the port. A report has no radio, and counts its tries in the port.
func (m *Medium) answered(accepted bool, echo []byte, h Handler) {
	request, body, ok := splitMessage(echo)
	switch {
	case !ok:
	case request.sequence != 0:
		if r := m.radio(uint16(request.sequence)); r != nil && h.Tuned != nil {
			h.Tuned(r, int(request.port), accepted)
		}
	case !accepted && request.port+1 < statusTries && len(body) > unix.GENL_HDRLEN:
		request.port++
		start := m.begin(request, commandStatus, len(body))
		m.outbox = append(m.outbox, body[unix.GENL_HDRLEN:]...)
		finishMessage(m.outbox[start:])
	}
}

func (m *Medium) radio(number uint16) *Radio {
	m.listing.Lock()
	defer m.listing.Unlock()
	return m.radios[number]
}
