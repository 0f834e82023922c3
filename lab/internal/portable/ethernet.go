package portable

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/lab/internal/air"
)

const (
	ethernetHeader = 14
	// networkControl is DSCP CS6, as the byte in an IP header has it.
	networkControl = 0xc0
)

// ethernet is a frame with at least its header.
type ethernet []byte

func (e ethernet) destination() mac.Addr { return mac.Addr(e[0:6]) }
func (e ethernet) source() mac.Addr      { return mac.Addr(e[6:12]) }

// isControl picks out what must not wait behind data: all that is not IP, and IP marked CS6 or above.
func (e ethernet) isControl() bool {
	packet := e[ethernetHeader:]
	switch binary.BigEndian.Uint16(e[12:]) {
	case unix.ETH_P_IP:
		return len(packet) >= 2 && packet[1] >= networkControl
	case unix.ETH_P_IPV6:
		return len(packet) >= 2 && packet[0]<<4|packet[1]>>4 >= networkControl
	default:
		return true
	}
}

// forAir wraps the frame, which costs size bytes of air.
func (e ethernet) forAir(size int) air.Frame {
	return air.Frame{To: e.destination(), Size: size, Priority: e.isControl(), Payload: e}
}
