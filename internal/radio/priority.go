package radio

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// Eo11 is the EtherType of a frame that holds another whole Ethernet frame.
const Eo11 = 0xffff

// networkControl is DSCP CS6, as the byte in an IP header has it.
const networkControl = 0xc0

// IsControl picks out what must not wait behind data: all that is not IP, and IP marked CS6 or above.
func IsControl(etherType uint16, packet []byte) bool {
	if etherType == Eo11 && len(packet) >= 14 { // the frame inside decides
		etherType, packet = binary.BigEndian.Uint16(packet[12:]), packet[14:]
	}
	switch etherType {
	case unix.ETH_P_IP:
		return len(packet) >= 2 && packet[1] >= networkControl
	case unix.ETH_P_IPV6:
		return len(packet) >= 2 && packet[0]<<4|packet[1]>>4 >= networkControl
	default:
		return true
	}
}
