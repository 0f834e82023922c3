// Package auth wraps all that a 3D Routing node sends in an envelope with a tag under a shared key.
// As in RFC 8967, a receiver believes a sender only after a challenge, and then takes each of its
// packets once. Nothing is stored, and no clocks are compared between runs.
package auth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"github.com/3drlab/3drlab/internal/mac"
)

// Cause is why a packet was dropped.
type Cause string

func (c Cause) Error() string { return string(c) }

// The causes.
const (
	NoKey        Cause = "it has a tag, and this node has no key"
	NoTag        Cause = "it has no tag: its sender has no key"
	BadTag       Cause = "its tag is wrong: its sender has another key"
	Malformed    Cause = "its envelope is malformed"
	Misaddressed Cause = "it was sent from or to another address"
	Replayed     Cause = "it is a replay"
	Late         Cause = "it was held up on the way"
	// Unproven is the usual fate of a new neighbour's first packet.
	Unproven Cause = "its sender has not answered a challenge yet"
)

const (
	marker     = 0x83 // where a bare message has its version
	headerSize = 36
	tagSize    = 16
)

// The flags. A packet with neither of the first two travels as a raw frame.
const (
	overUDP = 1 << iota
	overL2CAP
	holdsDatagram // which an answer may repeat in a frame
	hasChallenge
	hasAnswer
)

var be = binary.BigEndian

// nonce is a random number that is used once. The zero nonce is none.
type nonce [8]byte

func newNonce() (n nonce) {
	for n == (nonce{}) {
		_, _ = rand.Read(n[:]) // it never fails
	}
	return n
}

// station is a destination: a MAC, or an IPv4 address and two zeros.
type station [6]byte

func stationOf(addr netip.Addr) (s station) {
	if addr.Is4() {
		*(*[4]byte)(s[:]) = addr.As4()
	}
	return s
}

type envelope struct {
	flags   uint8
	session nonce // new for each link or channel that the sender opens
	counter uint32
	clock   uint32 // milliseconds since the session began
	fromMAC mac.Addr
	fromIP  netip.Addr
	to      station

	challenge, answer nonce
	payload           []byte
}

// Key makes and checks tags.
type Key struct{ secret []byte }

// NewKey derives a Key from the network's secret. The empty secret gives nil: an open network.
func NewKey(secret string) *Key {
	if secret == "" {
		return nil
	}
	return &Key{sum([]byte("3dr authentication 1"), []byte(secret))}
}

func sum(key, data []byte) []byte {
	hash := hmac.New(sha256.New, key)
	hash.Write(data)
	return hash.Sum(nil)
}

// Sealed reports whether data looks like an envelope.
func Sealed(data []byte) bool { return len(data) > 0 && data[0] == marker }

func (k *Key) seal(e envelope) []byte {
	b := make([]byte, 2, headerSize+2*len(nonce{})+len(e.payload)+tagSize)
	b[0], b[1] = marker, e.flags&^(hasChallenge|hasAnswer)
	b = append(be.AppendUint16(b, uint16(len(e.payload))), e.session[:]...)
	b = be.AppendUint32(be.AppendUint32(b, e.counter), e.clock)
	fromIP := stationOf(e.fromIP)
	b = append(append(append(b, e.fromMAC[:]...), fromIP[:4]...), e.to[:]...)
	if e.challenge != (nonce{}) {
		b[1] |= hasChallenge
		b = append(b, e.challenge[:]...)
	}
	if e.answer != (nonce{}) {
		b[1] |= hasAnswer
		b = append(b, e.answer[:]...)
	}
	b = append(b, e.payload...)
	return append(b, sum(k.secret, b)[:tagSize]...)
}

// open checks the tag, and ignores Ethernet's padding after it. The payload points into b.
func (k *Key) open(b []byte) (envelope, error) {
	if !Sealed(b) {
		return envelope{}, NoTag
	}
	if len(b) < headerSize {
		return envelope{}, Malformed
	}
	e := envelope{
		flags: b[1], session: nonce(b[4:]), counter: be.Uint32(b[12:]), clock: be.Uint32(b[16:]),
		fromMAC: mac.Addr(b[20:]), fromIP: netip.AddrFrom4([4]byte(b[26:])), to: station(b[30:]),
	}
	start := headerSize
	if e.flags&hasChallenge != 0 {
		start += copy(e.challenge[:], b[start:])
	}
	if e.flags&hasAnswer != 0 {
		start += copy(e.answer[:], b[start:])
	}
	end := start + int(be.Uint16(b[2:]))
	if end+tagSize > len(b) {
		return envelope{}, Malformed
	}
	if !hmac.Equal(b[end:end+tagSize], sum(k.secret, b[:end])[:tagSize]) {
		return envelope{}, BadTag
	}
	e.payload = b[start:end]
	return e, nil
}
