package wifixdr

import (
	"bytes"
	"errors"

	"github.com/3drlab/3drlab/internal/radio"
)

const (
	vendorSpecific = 0xdd
	// maxHops is what an element's length has room for.
	maxHops = 250
)

// vendor is the OUI and the type.
var vendor = []byte{0xfe, 0xff, 0x00, 0x01}

var (
	errNoElement = errors.New("the beacon has no WiFIX-DR element")
	errMalformed = errors.New("the element is malformed")
)

// path has the channel of each hop from the root down to a node. Its length is the node's depth.
type path []int

func (p path) element() []byte {
	element := append([]byte{vendorSpecific, byte(len(vendor) + 1 + len(p))}, vendor...)
	element = append(element, byte(len(p)))
	for _, channel := range p {
		element = append(element, byte(channel))
	}
	return element
}

// findPath reads the first WiFIX-DR element among a beacon's.
func findPath(elements []byte) (path, error) {
	for len(elements) > 0 {
		if len(elements) < 2 || len(elements) < 2+int(elements[1]) {
			return nil, errMalformed
		}
		id, end := elements[0], 2+int(elements[1])
		body, ours := bytes.CutPrefix(elements[2:end], vendor)
		if elements = elements[end:]; id != vendorSpecific || !ours {
			continue
		}
		if len(body) == 0 || int(body[0]) != len(body)-1 {
			return nil, errMalformed
		}
		p := path{}
		for _, channel := range body[1:] {
			if radio.Channel(radio.Frequency(int(channel))) == 0 {
				return nil, errMalformed
			}
			p = append(p, int(channel))
		}
		return p, nil
	}
	return nil, errNoElement
}
