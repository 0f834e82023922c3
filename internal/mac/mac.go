// Package mac has the 48-bit address that Ethernet, Wi-Fi and Bluetooth share.
package mac

import (
	"bytes"
	"fmt"
	"net"
)

// Addr is a hardware address, most significant byte first. Unlike net.HardwareAddr it is comparable.
type Addr [6]byte

// Broadcast reaches every station.
var Broadcast = Addr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// Parse reads an address such as 02:00:5e:10:00:01.
func Parse(text string) (Addr, error) {
	parsed, err := net.ParseMAC(text)
	if err != nil || len(parsed) != len(Addr{}) {
		return Addr{}, fmt.Errorf("%q is not a hardware address such as 02:00:5e:10:00:01", text)
	}
	return Addr(parsed), nil
}

// IsGroup reports whether a is a broadcast or multicast address.
func (a Addr) IsGroup() bool { return a[0]&1 == 1 }

// Compare orders addresses by their bytes.
func (a Addr) Compare(b Addr) int { return bytes.Compare(a[:], b[:]) }

// HardwareAddr converts a for the standard library.
func (a Addr) HardwareAddr() net.HardwareAddr { return a[:] }

func (a Addr) String() string { return a.HardwareAddr().String() }

// MarshalText writes the colon-separated form.
func (a Addr) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads what Parse does.
func (a *Addr) UnmarshalText(text []byte) (err error) {
	*a, err = Parse(string(text))
	return err
}
