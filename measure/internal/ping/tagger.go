package ping

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"

	"github.com/3drlab/3drlab/measure/internal/rawip"
)

// Tagger sends requests to any number of addresses, and knows the replies by a tag that they carry.
// One goroutine may send while another listens.
type Tagger struct {
	conn  Conn
	token []byte // tells its replies from all others
}

// NewTagger returns a Tagger on a socket.
func NewTagger(conn Conn) *Tagger {
	return &Tagger{conn: conn, token: binary.BigEndian.AppendUint64(nil, rand.Uint64())}
}

// Send sends one request. It is no error if the node has no route for it.
func (t *Tagger) Send(to netip.Addr, tag int) error {
	echo := &icmp.Echo{ID: int(binary.BigEndian.Uint16(t.token)), Data: binary.BigEndian.AppendUint32(bytes.Clone(t.token), uint32(tag))}
	request, err := (&icmp.Message{Type: ipv4.ICMPTypeEcho, Body: echo}).Marshal(nil)
	if err == nil {
		_, err = sendRequest(t.conn, request, to)
	}
	return err
}

// Listen reports each reply and its time of arrival, until ctx ends.
func (t *Tagger) Listen(ctx context.Context, replied func(tag int, at time.Time)) error {
	const header = 8
	for ctx.Err() == nil {
		if err := t.conn.Wait(ctx, time.Time{}); err != nil {
			return err
		}
		err := t.conn.Drain(func(packet rawip.Packet, at time.Time) {
			if m := packet.Payload; len(m) > header && ipv4.ICMPType(m[0]) == ipv4.ICMPTypeEchoReply {
				if tag, ours := bytes.CutPrefix(m[header:], t.token); ours && len(tag) == 4 {
					replied(int(binary.BigEndian.Uint32(tag)), at)
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
