package kernelwifi

import (
	"encoding/binary"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

// Sizes in bytes.
const (
	shortestHeader = 10 // up to the receiver's address
	plainHeader    = 24
	qosField       = 2
	snapHeader     = 8
	checksum       = 4
)

// A frame's first byte has its type and subtype, and its second has flags.
const (
	probeRequest  = 0x40
	probeResponse = 0x50
	beacon        = 0x80

	typeMask   = 0x0c
	typeData   = 0x08
	subtypeQoS = 0x80

	fourAddresses = 0x03
	protected     = 0x40

	voicePriority = 6 // what the kernel makes of DSCP CS6
)

// dot11 is an 802.11 frame of at least shortestHeader, without its checksum.
type dot11 []byte

func (f dot11) kind() byte         { return f[0] }
func (f dot11) receiver() mac.Addr { return mac.Addr(f[4:10]) }
func (f dot11) isData() bool       { return f[0]&typeMask == typeData }
func (f dot11) hasQoS() bool       { return f.isData() && f[0]&subtypeQoS != 0 }

// isSearch reports a probe for any cell, which says nothing of where its sender will stay.
func (f dot11) isSearch() bool {
	return f.kind() == probeRequest && len(f) >= plainHeader && mac.Addr(f[16:22]).IsGroup()
}

// airSize leaves out the QoS field, which the kernel adds between its own stations. The air has no
// access categories, and a packet then costs the same as with portable radios.
func (f dot11) airSize() int {
	if f.hasQoS() {
		return len(f) - qosField + checksum
	}
	return len(f) + checksum
}

// isUrgent picks out what must not wait behind data.
func (f dot11) isUrgent() bool {
	header := plainHeader
	if f[1]&fourAddresses == fourAddresses {
		header += len(mac.Addr{})
	}
	if f.hasQoS() {
		header += qosField
	}
	switch {
	case !f.isData() || len(f) < header+snapHeader:
		return true
	case f[1]&protected != 0:
		return f.hasQoS() && f[header-qosField]&7 >= voicePriority
	default:
		return radio.IsControl(binary.BigEndian.Uint16(f[header+snapHeader-2:]), f[header+snapHeader:])
	}
}
