package bluez

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

const bnepPSM = 15

// The types of BNEP packet. An address that is left out is that of the link's own end.
const (
	bothAddresses   = 0
	controlMessage  = 1
	noAddresses     = 2
	sourceOnly      = 3
	destinationOnly = 4
	extended        = 0x80 // another header follows
)

// The control messages.
const (
	notUnderstood = iota
	setupRequest
	setupResponse
	setTypeFilter
	typeFilterResponse
	setMulticastFilter
	multicastFilterResponse
)

// The services of the PAN profile.
const (
	panUser      = 0x1115
	accessPoint  = 0x1116
	groupNetwork = 0x1117
)

// The outcomes of a set-up.
const (
	accepted = iota
	badDestination
	badSource
	badServiceSize
	notAllowed
)

const ethernetHeader = 14

var (
	// allTypes and allGroups lift the filters with which Linux starts a session.
	allTypes  = []byte{controlMessage, setTypeFilter, 0, 4, 0, 0, 0xff, 0xff}
	allGroups = slices.Concat([]byte{controlMessage, setMulticastFilter, 0, 12, 1, 0, 0, 0, 0, 0}, mac.Broadcast[:])
)

// requestSetup is the slave's side of the handshake.
func requestSetup(c io.ReadWriter) error {
	if _, err := c.Write([]byte{controlMessage, setupRequest, 2, groupNetwork >> 8, groupNetwork & 0xff, panUser >> 8, panUser & 0xff}); err != nil {
		return err
	}
	outcome, err := awaitControl(c, setupResponse)
	if err == nil && !bytes.HasPrefix(outcome, []byte{0, accepted}) {
		return fmt.Errorf("BNEP answer %x: %w", outcome, radio.ErrRefused)
	}
	return err
}

func awaitControl(c io.Reader, kind byte) ([]byte, error) {
	packet := make([]byte, mtu)
	for {
		n, err := c.Read(packet)
		if err != nil {
			return nil, err
		}
		if n >= 2 && packet[0]&^extended == controlMessage && packet[1] == kind {
			return packet[2:n], nil
		}
	}
}

// judgeSetup gives the outcome of a request, which names two services by UUIDs of one size.
func judgeSetup(request []byte) byte {
	if len(request) == 0 || !slices.Contains([]byte{2, 4, 16}, request[0]) || len(request) < 1+2*int(request[0]) {
		return badServiceSize
	}
	size := int(request[0])
	service := func(uuid []byte) uint16 { return binary.BigEndian.Uint16(uuid[min(size, 4)-2:]) }
	switch destination := service(request[1:]); {
	case destination != groupNetwork && destination != accessPoint:
		return badDestination
	case service(request[1+size:]) != panUser:
		return badSource
	}
	return accepted
}

func setupAnswer(outcome byte) []byte { return []byte{controlMessage, setupResponse, 0, outcome} }

// bnepCodec translates between Ethernet frames and BNEP packets, at one end of a link.
type bnepCodec struct{ local, peer mac.Addr }

// encode takes a frame that has at least its header.
func (c bnepCodec) encode(frame []byte) []byte {
	switch toPeer, fromHere := mac.Addr(frame) == c.peer, mac.Addr(frame[6:]) == c.local; {
	case toPeer && fromHere:
		return slices.Concat([]byte{noAddresses}, frame[12:])
	case toPeer:
		return slices.Concat([]byte{sourceOnly}, frame[6:])
	case fromHere:
		return slices.Concat([]byte{destinationOnly}, frame[:6], frame[12:])
	}
	return slices.Concat([]byte{bothAddresses}, frame)
}

// decode gives the frame in a packet, or the reply that it calls for. A malformed one has neither.
func (c bnepCodec) decode(packet []byte) (frame, reply []byte) {
	if len(packet) < 2 {
		return nil, nil
	}
	kind, rest := packet[0]&^extended, packet[1:]
	if kind == controlMessage {
		return nil, replyTo(rest[0])
	}
	destination, source := c.local[:], c.peer[:]
	if kind == bothAddresses || kind == destinationOnly {
		destination, rest = cut(rest, len(destination))
	}
	if kind == bothAddresses || kind == sourceOnly {
		source, rest = cut(rest, len(source))
	}
	etherType, rest := cut(rest, 2)
	if kind > destinationOnly || etherType == nil {
		return nil, nil
	}
	for more := packet[0]&extended != 0; more; {
		if len(rest) < 2 || len(rest) < 2+int(rest[1]) {
			return nil, nil
		}
		more, rest = rest[0]&extended != 0, rest[2+int(rest[1]):]
	}
	return slices.Concat(destination, source, etherType, rest), nil
}

// cut splits data after n bytes, and gives nothing if it is shorter.
func cut(data []byte, n int) (head, rest []byte) {
	if len(data) < n {
		return nil, nil
	}
	return data[:n], data[n:]
}

func replyTo(message byte) []byte {
	const unsupported = 1
	switch message {
	case notUnderstood, setupResponse, typeFilterResponse, multicastFilterResponse:
		return nil
	case setupRequest:
		return setupAnswer(notAllowed)
	case setTypeFilter, setMulticastFilter:
		return []byte{controlMessage, message + 1, 0, unsupported}
	}
	return []byte{controlMessage, notUnderstood, message}
}
