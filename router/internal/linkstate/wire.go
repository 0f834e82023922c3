package linkstate

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/routerctl"
)

type kind uint8

const (
	kindJoin kind = iota + 1
	kindJoinResponse
	kindTopUpdate
	kindNodeDisconnected
	kindBroadcast
	kindDirect
	kindPacket
)

const (
	version      = 1
	maxName      = 64
	maxAddresses = 16
	maxPeers     = 64
	maxHops      = 255
	mtu          = 1500
	ipHeader     = 20
)

var errMalformed = errors.New("malformed message")

// record is what a node says of itself. It is never changed once made.
type record struct {
	id        mac.Addr
	sequence  uint64
	name      string
	callers   uint8 // connections that others dialled, each of which takes a place in a piconet
	addresses []netip.Addr
	neighbors []mac.Addr // ascending
}

func (r record) lists(id mac.Addr) bool {
	_, found := slices.BinarySearchFunc(r.neighbors, id, mac.Addr.Compare)
	return found
}

// message has the fields of all kinds.
type message struct {
	kind    kind
	from    mac.Addr
	to      mac.Addr // in NODE_DISCONNECTED, the neighbour that was lost
	number  uint64   // of a broadcast, or in a join of the router's run
	hops    uint8    // connections crossed, this one included
	forward bool
	name    string
	data    []byte
	records []record
}

// frame encodes m behind its length.
func (m message) frame() []byte {
	b := append(make([]byte, 0, 32+len(m.name)+len(m.data)), 0, 0, byte(m.kind))
	switch m.kind {
	case kindJoin, kindJoinResponse:
		b = binary.BigEndian.AppendUint64(append(append(b, version), m.from[:]...), m.number)
	case kindNodeDisconnected:
		b = append(b, m.to[:]...)
	case kindBroadcast:
		flag := byte(0)
		if m.forward {
			flag = 1
		}
		b = binary.BigEndian.AppendUint64(append(append(b, m.hops, flag), m.from[:]...), m.number)
		b = appendName(b, m.name)
	case kindDirect:
		b = appendName(append(append(append(b, m.hops), m.from[:]...), m.to[:]...), m.name)
	case kindPacket:
		b = append(b, m.to[:]...)
	}
	for _, r := range m.records {
		b = r.append(b)
	}
	b = append(b, m.data...)
	binary.BigEndian.PutUint16(b, uint16(len(b)-2))
	return b
}

func appendName(b []byte, name string) []byte { return append(append(b, byte(len(name))), name...) }

func (r record) append(b []byte) []byte {
	b = appendName(binary.BigEndian.AppendUint64(append(b, r.id[:]...), r.sequence), r.name)
	b = append(b, r.callers, byte(len(r.addresses)))
	for _, address := range r.addresses {
		b = append(b, address.AsSlice()...)
	}
	b = append(b, byte(len(r.neighbors)))
	for _, id := range r.neighbors {
		b = append(b, id[:]...)
	}
	return b
}

// readFrame returns what follows the next length.
func readFrame(from io.Reader) ([]byte, error) {
	var length [2]byte
	if _, err := io.ReadFull(from, length[:]); err != nil {
		return nil, err
	}
	body := make([]byte, binary.BigEndian.Uint16(length[:]))
	_, err := io.ReadFull(from, body)
	return body, err
}

// decode reads a frame without its length. The message shares its bytes.
func decode(body []byte) (message, error) {
	d := &decoder{rest: body}
	m := message{kind: kind(d.byte())}
	switch m.kind {
	case kindJoin, kindJoinResponse:
		d.require(d.byte() == version)
		m.from, m.number = d.id(), d.number()
	case kindTopUpdate:
		for len(m.records) == 0 || len(d.rest) > 0 && !d.bad {
			m.records = append(m.records, d.record())
		}
	case kindNodeDisconnected:
		m.to, m.records = d.id(), []record{d.record()}
		d.require(!m.records[0].lists(m.to))
	case kindBroadcast:
		m.hops = d.byte()
		flag := d.byte()
		m.forward, m.from, m.number, m.name, m.data = flag == 1, d.id(), d.number(), d.name(), d.text()
		d.require(flag <= 1 && m.hops > 0)
	case kindDirect:
		m.hops, m.from, m.to, m.name, m.data = d.byte(), d.id(), d.id(), d.name(), d.text()
		d.require(m.hops > 0)
	case kindPacket:
		m.to, m.data = d.id(), d.take(len(d.rest))
		d.require(isIPv4(m.data))
	default:
		d.bad = true
	}
	if d.bad || len(d.rest) > 0 {
		return message{}, errMalformed
	}
	return m, nil
}

func isIPv4(packet []byte) bool {
	return len(packet) >= ipHeader && len(packet) <= mtu && packet[0]>>4 == 4
}

func validName(name string) bool {
	return name != "" && len(name) <= maxName && utf8.ValidString(name) &&
		!strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) })
}

// decoder gives zeros once it has run out.
type decoder struct {
	rest []byte
	bad  bool
}

func (d *decoder) require(holds bool) { d.bad = d.bad || !holds }

func (d *decoder) take(size int) (taken []byte) {
	if size > len(d.rest) {
		d.rest, d.bad = nil, true
		return make([]byte, size)
	}
	taken, d.rest = d.rest[:size], d.rest[size:]
	return taken
}

func (d *decoder) byte() byte     { return d.take(1)[0] }
func (d *decoder) number() uint64 { return binary.BigEndian.Uint64(d.take(8)) }

func (d *decoder) id() mac.Addr {
	id := mac.Addr(d.take(len(mac.Addr{})))
	d.require(id != mac.Addr{})
	return id
}

func (d *decoder) name() string {
	name := string(d.take(int(d.byte())))
	d.require(validName(name))
	return name
}

func (d *decoder) text() []byte {
	text := d.take(len(d.rest))
	d.require(len(text) > 0 && len(text) <= routerctl.MaxChatText && utf8.Valid(text))
	return text
}

func (d *decoder) record() record {
	r := record{id: d.id(), sequence: d.number(), name: d.name(), callers: d.byte()}
	for range d.byte() {
		address := netip.AddrFrom4([4]byte(d.take(4)))
		d.require(address.IsGlobalUnicast() || address.IsLinkLocalUnicast())
		r.addresses = append(r.addresses, address)
	}
	var last mac.Addr
	for range d.byte() {
		id := d.id()
		d.require(id.Compare(last) > 0 && id != r.id)
		r.neighbors, last = append(r.neighbors, id), id
	}
	d.require(len(r.addresses) <= maxAddresses && len(r.neighbors) <= maxPeers)
	return r
}
