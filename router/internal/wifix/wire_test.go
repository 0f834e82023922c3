package wifix

import (
	"bytes"
	"math"
	"testing"

	"github.com/3drlab/3drlab/internal/mac"
)

func FuzzDecode(f *testing.F) {
	whole := refresh{label{9, 2}, mac.Addr{2, 1}}.encode()
	for size := range len(whole) + 1 {
		f.Add(whole[:size])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, ok := decode(data); ok && !bytes.HasPrefix(data, r.encode()) {
			t.Fatalf("%x was read as %+v", data, r)
		}
	})
}

func TestRoundsWrap(t *testing.T) {
	if old, next := (label{math.MaxUint32, 1}), (label{0, 5}); !next.better(old) || old.better(next) {
		t.Error("round 0 does not follow the last")
	}
}
