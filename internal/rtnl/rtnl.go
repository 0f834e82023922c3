// Package rtnl has what every user of the netlink library needs beside it.
package rtnl

import (
	"net"
	"net/netip"
)

// IPNet converts a prefix, keeping its host bits.
func IPNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}
