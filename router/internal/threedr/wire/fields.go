package wire

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode"
)

const (
	tlvOverhead = 3
	prefixSize  = 5
	maxText     = 64
)

// appendTLV adds a type (1 byte), a length (2) and the value.
func appendTLV(b []byte, kind uint8, value []byte) []byte {
	return append(be.AppendUint16(append(b, kind), uint16(len(value))), value...)
}

// readTLVs calls visit for each value, which reports whether it is long enough for its type.
func readTLVs(b []byte, visit func(kind uint8, value []byte) bool) error {
	for len(b) > 0 {
		if len(b) < tlvOverhead {
			return errTruncated
		}
		end := tlvOverhead + int(be.Uint16(b[1:]))
		if end > len(b) {
			return errTruncated
		}
		if !visit(b[0], b[tlvOverhead:end]) {
			return fmt.Errorf("a malformed value of type %d", b[0])
		}
		b = b[end:]
	}
	return nil
}

func appendAddr(b []byte, addr netip.Addr) []byte {
	var bytes [4]byte
	if addr.Is4() {
		bytes = addr.As4()
	}
	return append(b, bytes[:]...)
}

func readAddr(b []byte) netip.Addr {
	if bytes := [4]byte(b); bytes != [4]byte{} {
		return netip.AddrFrom4(bytes)
	}
	return netip.Addr{}
}

func appendPrefix(b []byte, prefix netip.Prefix) []byte {
	return append(appendAddr(b, prefix.Addr()), uint8(max(prefix.Bits(), 0)))
}

// readPrefix gives the zero Prefix for anything that no host could have, so that it never reaches
// the kernel.
func readPrefix(b []byte) netip.Prefix {
	addr, bits := readAddr(b), int(b[4])
	if bits < 1 || bits > 32 || !addr.IsGlobalUnicast() && !addr.IsLinkLocalUnicast() {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, bits)
}

func appendText(b []byte, text string) []byte {
	return append(b, strings.ToValidUTF8(text[:min(len(text), maxText)], "")...)
}

// readText makes a stranger's bytes safe for logs and terminals.
func readText(b []byte) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, strings.ToValidUTF8(string(b[:min(len(b), maxText)]), "?"))
}

func flag(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}
