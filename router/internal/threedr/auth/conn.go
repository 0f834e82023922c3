package auth

import (
	"errors"
	"io"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

const maxEnvelope = 2048

// conn is a channel on which each end's session is its challenge, and every message answers the
// other's. It is not safe for concurrent reads and writes.
type conn struct {
	radio.Conn
	key           *Key
	own           mac.Addr
	ours, theirs  nonce
	sent, highest uint32
}

// Secure wraps a channel of the adapter with that MAC. The end that writes first opens with one
// round trip. A message that fails its checks is a Cause from Read or Write.
func (k *Key) Secure(channel radio.Conn, own mac.Addr) radio.Conn {
	return &conn{Conn: channel, key: k, own: own, ours: newNonce()}
}

func (c *conn) Write(data []byte) (int, error) {
	if c.theirs == (nonce{}) {
		if err := c.send(nil); err != nil {
			return 0, err
		}
		_, err := c.receive()
		if errors.Is(err, io.EOF) {
			err = errors.New("it hung up on the challenge, as a member does that has no key")
		}
		if err != nil {
			return 0, err
		}
	}
	return len(data), c.send(data)
}

func (c *conn) Read(buffer []byte) (int, error) {
	if c.theirs == (nonce{}) {
		_, err := c.receive()
		// Even a caller with the wrong key gets an envelope, from which it can tell what is amiss.
		if err == nil || errors.As(err, new(Cause)) {
			err = errors.Join(err, c.send(nil))
		}
		if err != nil {
			return 0, err
		}
	}
	payload, err := c.receive()
	return copy(buffer, payload), err
}

func (c *conn) send(data []byte) error {
	c.sent++
	_, err := c.Conn.Write(c.key.seal(envelope{
		flags: overL2CAP, session: c.ours, counter: c.sent, fromMAC: c.own, to: station(c.Peer()), answer: c.theirs, payload: data,
	}))
	return err
}

func (c *conn) receive() ([]byte, error) {
	buffer := make([]byte, maxEnvelope)
	size, err := c.Conn.Read(buffer)
	if err != nil {
		return nil, err
	}
	e, err := c.key.open(buffer[:size])
	switch {
	case err != nil:
		return nil, err
	case e.flags&overL2CAP == 0 || e.fromMAC != c.Peer() || e.to != station(c.own):
		return nil, Misaddressed
	case c.theirs == nonce{} && len(e.payload) == 0:
		c.theirs = e.session // an opening, which proves nothing and says nothing
	case e.session != c.theirs || e.answer != c.ours || e.counter <= c.highest:
		return nil, Replayed
	}
	c.highest = e.counter
	return e.payload, nil
}
