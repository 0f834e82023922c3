package radio

import "golang.org/x/sys/unix"

// networkControl is DSCP CS6, as the byte in an IP header has it.
const networkControl = 0xc0

// IsControl picks out what must not wait behind data: all that is not IP, and IP marked CS6 or above.
func IsControl(etherType uint16, packet []byte) bool {
	switch etherType {
	case unix.ETH_P_IP:
		return len(packet) >= 2 && packet[1] >= networkControl
	case unix.ETH_P_IPV6:
		return len(packet) >= 2 && packet[0]<<4|packet[1]>>4 >= networkControl
	default:
		return true
	}
}
