package hwsim

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"
)

// The module's protocol. Frames are encoded and decoded here, in place, because the netlink
// libraries allocate for every attribute.
const (
	familyName = "MAC80211_HWSIM"

	commandRegister    = 1
	commandFrame       = 2
	commandStatus      = 3
	commandNewRadio    = 4
	commandDeleteRadio = 5
	commandAddAddr     = 7
	commandDeleteAddr  = 8

	attrReceiver          = 1
	attrTransmitter       = 2
	attrFrame             = 3
	attrFlags             = 4
	attrRate              = 5
	attrSignal            = 6
	attrAttempts          = 7
	attrCookie            = 8
	attrChannels          = 9
	attrCustomRegulations = 12
	attrDestroyOnClose    = 16
	attrRadioName         = 17
	attrNoInterface       = 18
	attrFrequency         = 19
	attrPermanentAddr     = 22

	flagNoAck = 2
	flagAcked = 4

	headersSize = unix.NLMSG_HDRLEN + unix.GENL_HDRLEN
)

var native = binary.NativeEndian

// header is a netlink header. The kernel gives sequence and port no meaning in a request, and echoes
// them in its answer.
type header struct {
	kind, flags    uint16
	sequence, port uint32
}

// splitMessage cuts the body to what data has: an echo may be only a header.
func splitMessage(data []byte) (h header, body []byte, ok bool) {
	if len(data) < unix.NLMSG_HDRLEN {
		return h, nil, false
	}
	end := max(unix.NLMSG_HDRLEN, min(uint64(native.Uint32(data)), uint64(len(data))))
	h = header{native.Uint16(data[4:]), native.Uint16(data[6:]), native.Uint32(data[8:]), native.Uint32(data[12:])}
	return h, data[unix.NLMSG_HDRLEN:end], true
}

// appendHeader begins a message, whose length is left to finishMessage.
func appendHeader(b []byte, h header, command uint8) []byte {
	b = native.AppendUint16(native.AppendUint16(native.AppendUint32(b, 0), h.kind), h.flags)
	b = native.AppendUint32(native.AppendUint32(b, h.sequence), h.port)
	return append(b, command, 1, 0, 0)
}

func finishMessage(message []byte) { native.PutUint32(message, uint32(len(message))) }

func appendAttribute(b []byte, kind uint16, value []byte) []byte {
	var padding [3]byte
	b = native.AppendUint16(native.AppendUint16(b, uint16(unix.NLA_HDRLEN+len(value))), kind)
	return append(append(b, value...), padding[:-len(value)&3]...)
}

func appendUint32(b []byte, kind uint16, value uint32) []byte {
	return native.AppendUint32(native.AppendUint16(native.AppendUint16(b, unix.NLA_HDRLEN+4), kind), value)
}

// attributes are values by type, which point into their message.
type attributes [attrFrequency + 1][]byte

func (a *attributes) parse(data []byte) {
	for len(data) >= unix.NLA_HDRLEN {
		size, kind := int(native.Uint16(data)), int(native.Uint16(data[2:]))
		if size < unix.NLA_HDRLEN || size > len(data) {
			return
		}
		if kind < len(a) {
			a[kind] = data[unix.NLA_HDRLEN:size]
		}
		data = data[min(len(data), (size+3)&^3):]
	}
}

func (a *attributes) uint32(kind int) uint32 {
	if len(a[kind]) != 4 {
		return 0
	}
	return native.Uint32(a[kind])
}

// rates are the module's, in bit/s. Above 2.4 GHz the list lacks the first four.
var rates = []int64{1e6, 2e6, 5.5e6, 11e6, 6e6, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6}

// rateIndex gives the band's lowest rate for one that it lacks.
func rateIndex(rate int64, frequency int) uint8 {
	band := rates
	if frequency >= 5000 {
		band = rates[4:]
	}
	return uint8(max(0, slices.Index(band, rate)))
}
