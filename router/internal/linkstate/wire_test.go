package linkstate

import (
	"bytes"
	"net/netip"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
)

func samples() []message {
	r := record{id: idOf(0), sequence: 7, name: "ann", callers: 1, addresses: []netip.Addr{addressOf(0)}, neighbors: []mac.Addr{idOf(1), idOf(2)}}
	return []message{
		{kind: kindJoin, from: idOf(0), number: 9},
		{kind: kindJoinResponse, from: idOf(1), number: 10},
		{kind: kindTopUpdate, records: []record{r, {id: idOf(1), name: "bob"}}},
		{kind: kindNodeDisconnected, to: idOf(3), records: []record{r}},
		{kind: kindBroadcast, hops: 2, forward: true, from: idOf(0), number: 5, name: "ann", data: []byte("hé")},
		{kind: kindDirect, hops: 1, from: idOf(0), to: idOf(1), name: "ann", data: []byte("psst")},
		{kind: kindPacket, to: idOf(1), data: packet(1, 64)},
	}
}

func TestMessagesSurviveTheWire(t *testing.T) {
	for _, m := range samples() {
		body, err := readFrame(bytes.NewReader(m.frame()))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(body); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%+v came back as %+v, %v", m, got, err)
		}
	}
}

// checkCanonical wants whatever is accepted to be encoded as the same bytes.
func checkCanonical(t rapid.TB, body []byte) {
	if m, err := decode(body); err == nil && !bytes.Equal(m.frame()[2:], body) {
		t.Fatalf("%x was read as %+v", body, m)
	}
}

func TestDamagedMessagesAreRefusedOrReadExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		body := rapid.SampledFrom(samples()).Draw(t, "message").frame()[2:]
		body[rapid.IntRange(0, len(body)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
		checkCanonical(t, body)
		checkCanonical(t, body[:rapid.IntRange(0, len(body)).Draw(t, "cut")])
	})
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples() {
		f.Add(m.frame()[2:])
	}
	f.Fuzz(func(t *testing.T, body []byte) { checkCanonical(t, body) })
}
