package hwsim

import (
	"cmp"
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const (
	// writeBatch fits in a page. For more, the kernel would map and unmap memory at every write.
	writeBatch = 3700
	// fixedAttributes bounds the size of a message's attributes besides its frame.
	fixedAttributes = 64

	shortestFrame = 24
	longestFrame  = 2304
	maxAttempts   = 31 // mac80211 counts them in five bits
)

// Reception is how a frame arrives.
type Reception struct {
	Frequency int   // MHz
	Rate      int64 // bit/s: one of 802.11a, b or g
	Signal    int   // dBm
	// Confirm asks for a call of Handler.Tuned even if the radio takes the frame.
	Confirm bool
}

// Deliver hands a copy of an 802.11 frame to a radio, by the next Flush. It returns false for a
// frame that the kernel never takes: one of under 24 or over 2,304 bytes.
func (m *Medium) Deliver(to *Radio, frame []byte, rx Reception) bool {
	if len(frame) < shortestFrame || len(frame) > longestFrame {
		return false
	}
	head := header{kind: m.family, flags: unix.NLM_F_REQUEST, sequence: uint32(to.number), port: uint32(rx.Frequency)}
	if rx.Confirm {
		head.flags |= unix.NLM_F_ACK
	}
	start := m.begin(head, commandFrame, len(frame))
	b := appendAttribute(m.outbox, attrReceiver, to.key[:])
	b = appendAttribute(b, attrFrame, frame)
	b = appendUint32(b, attrRate, uint32(rateIndex(rx.Rate, rx.Frequency)))
	b = appendUint32(b, attrSignal, uint32(rx.Signal))
	m.outbox = appendUint32(b, attrFrequency, uint32(rx.Frequency))
	finishMessage(m.outbox[start:])
	return true
}

// Status is what became of a frame. The zero value says that it was dropped unsent, which the
// sender does not hold against the link.
type Status struct {
	Attempts int
	Rate     int64 // bit/s
	Acked    bool
}

// Report tells a frame's sender its fate, by the next Flush. It does not read f.Data.
func (m *Medium) Report(f Frame, status Status) {
	const unused = 0xff
	attempts := [8]byte{unused, 0, unused, 0, unused, 0, unused, 0} // four pairs of rate and count
	if status.Attempts > 0 {
		attempts[0], attempts[1] = rateIndex(status.Rate, f.Frequency), byte(min(status.Attempts, maxAttempts))
	}
	var flags uint32
	if f.NoAck || status.Attempts <= 0 {
		flags = flagNoAck
	} else if status.Acked {
		flags = flagAcked
	}
	start := m.begin(header{kind: m.family, flags: unix.NLM_F_REQUEST}, commandStatus, 0)
	b := appendAttribute(m.outbox, attrTransmitter, f.From.key[:])
	b = appendAttribute(b, attrCookie, f.cookie[:])
	b = appendAttribute(b, attrAttempts, attempts[:])
	b = appendUint32(b, attrFlags, flags)
	m.outbox = appendUint32(b, attrSignal, 0) // required, but never shown
	finishMessage(m.outbox[start:])
}

// begin starts a message with room for size bytes more than usual, and returns its offset.
func (m *Medium) begin(head header, command uint8, size int) (start int) {
	if len(m.outbox)+headersSize+fixedAttributes+size > writeBatch {
		m.write()
	}
	start = len(m.outbox)
	m.outbox = appendHeader(m.outbox, head, command)
	return start
}

// Flush writes what Read, Deliver and Report have left waiting, and returns the first error in
// writing since the last Flush.
func (m *Medium) Flush() error {
	m.write()
	err := m.failure
	m.failure = nil
	return err
}

func (m *Medium) write() {
	for len(m.outbox) > 0 {
		if _, err := unix.Write(m.fd, m.outbox); !errors.Is(err, unix.EINTR) {
			m.failure = cmp.Or(m.failure, os.NewSyscallError("write", err))
			m.outbox = m.outbox[:0]
		}
	}
}
