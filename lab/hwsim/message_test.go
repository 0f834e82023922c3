package hwsim

import (
	"bytes"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/genl"
)

// detached is a medium with one radio and no kernel.
func detached() (*Medium, *Radio) {
	r := &Radio{number: 1, key: [6]byte{0x46, 5: 1}}
	return &Medium{family: 30, fd: -1, radios: map[uint16]*Radio{1: r}}, r
}

// refusal is the kernel's answer to a request that it turns away.
func refusal(request []byte) []byte {
	message := appendHeader(nil, header{kind: unix.NLMSG_ERROR}, 0xea)
	message = append(message, request...)
	finishMessage(message)
	return message
}

func TestDeliveriesAreValidNetlinkAndRefusalsNameThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, r := detached()
		frame := rapid.SliceOfN(rapid.Byte(), shortestFrame, 200).Draw(t, "frame")
		m.Deliver(r, frame, Reception{Frequency: 5180, Rate: 54e6, Signal: -60})
		var message netlink.Message
		if err := message.UnmarshalBinary(m.outbox); err != nil {
			t.Fatal(err)
		}
		a := genl.Parse(message.Data[unix.GENL_HDRLEN:])
		if !bytes.Equal(a[attrFrame], frame) || a.Uint(attrRate) != 7 || int32(a.Uint(attrSignal)) != -60 {
			t.Fatalf("attributes are %v", a)
		}
		refused := false
		m.dispatch(refusal(m.outbox), Handler{Tuned: func(got *Radio, frequency int, tuned bool) {
			refused = got == r && frequency == 5180 && !tuned
		}})
		if !refused {
			t.Fatal("the refusal was not passed on")
		}
	})
}

func TestARefusedReportIsRepeatedAFewTimes(t *testing.T) {
	m, r := detached()
	m.Report(Frame{From: r}, Status{})
	tries := 0
	for ; len(m.outbox) > 0 && tries < 100; tries++ {
		answer := refusal(m.outbox)
		m.outbox = nil
		m.dispatch(answer, Handler{})
	}
	if tries != statusTries {
		t.Fatalf("%d tries, want %d", tries, statusTries)
	}
}

func announcement(m *Medium, r *Radio, frame []byte) []byte {
	message := appendHeader(nil, header{kind: m.family}, commandFrame)
	message = appendAttribute(appendAttribute(message, attrTransmitter, r.key[:]), attrFrame, frame)
	finishMessage(message)
	return message
}

func TestDamagedMessagesNameNoOtherRadio(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, r := detached()
		message := announcement(m, r, make([]byte, 30))
		if rapid.Bool().Draw(t, "refused") {
			message = refusal(message)
		}
		message[rapid.IntRange(0, len(message)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "damage")
		m.dispatch(message[:rapid.IntRange(0, len(message)).Draw(t, "length")], Handler{Transmit: func(f Frame) {
			if f.From != r {
				t.Fatalf("a frame from %v", f.From)
			}
		}})
	})
}

func TestAFrameCostsNoAllocation(t *testing.T) {
	m, r := detached()
	message := announcement(m, r, make([]byte, 1500))
	h := Handler{Transmit: func(f Frame) {
		m.Deliver(r, f.Data, Reception{Frequency: 2412})
		m.Report(f, Status{Attempts: 1})
	}}
	allocations := testing.AllocsPerRun(10, func() {
		m.outbox = m.outbox[:0]
		m.dispatch(message, h)
	})
	if allocations > 0 || len(m.outbox) < 1500 {
		t.Fatalf("%v allocations for %d bytes", allocations, len(m.outbox))
	}
}
