package bluez

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

var here, there, third = mac.Addr{2, 0, 0, 0, 0, 1}, mac.Addr{2, 0, 0, 0, 0, 2}, mac.Addr{2, 0, 0, 0, 0, 3}

func TestBNEPCarriesAnyFrameWithoutTheLinksOwnAddresses(t *testing.T) {
	addresses := rapid.SampledFrom([]mac.Addr{here, there, third, mac.Broadcast})
	rapid.Check(t, func(t *rapid.T) {
		to, from := addresses.Draw(t, "to"), addresses.Draw(t, "from")
		frame := slices.Concat(to[:], from[:], rapid.SliceOfN(rapid.Byte(), 2, 40).Draw(t, "rest"))
		size := 1 + len(frame)
		if to == there {
			size -= len(to)
		}
		if from == here {
			size -= len(from)
		}
		packet := bnepCodec{here, there}.encode(frame)
		if got, _ := (bnepCodec{there, here}).decode(packet); !bytes.Equal(got, frame) || len(packet) != size {
			t.Fatalf("%x went as %x and came out as %x", frame, packet, got)
		}
	})
}

func TestBNEPSkipsExtensionsAndAnswersFilters(t *testing.T) {
	codec := bnepCodec{here, there}
	frame, _ := codec.decode([]byte{extended | noAddresses, 8, 0, extended, 1, 0xff, 0, 0, 'x'})
	if want := slices.Concat(here[:], there[:], []byte{8, 0, 'x'}); !bytes.Equal(frame, want) {
		t.Errorf("got %x, want %x", frame, want)
	}
	if _, reply := codec.decode(allTypes); !bytes.Equal(reply, []byte{1, 4, 0, 1}) {
		t.Errorf("a filter was answered with %x", reply)
	}
}

func TestSetupIsJudgedByItsServices(t *testing.T) {
	for request, want := range map[string]byte{
		"\x02\x11\x17\x11\x15":                 accepted,
		"\x04\x00\x00\x11\x16\x00\x00\x11\x15": accepted,
		"\x02\x11\x15\x11\x15":                 badDestination,
		"\x02\x11\x17\x11\x17":                 badSource,
		"\x03\x00\x11\x17\x00\x11\x15":         badServiceSize,
		"\x10\x11\x17\x11\x15":                 badServiceSize,
	} {
		if got := judgeSetup([]byte(request)); got != want {
			t.Errorf("%x gave %d, want %d", request, got, want)
		}
	}
}

func TestInquiryResultsOfEachForm(t *testing.T) {
	entry := []byte{1, 2, 0, 0, 0, 0, 2, 1, 0, 0, 0, 0, 0, 0, 0xc4}
	for code, want := range map[byte]radio.Device{
		evInquiryResult:   {Addr: there},
		evInquiryRSSI:     {Addr: there, Signal: -60},
		evExtendedInquiry: {Addr: there, Signal: -60, Name: "3DR"},
	} {
		e := event{code, slices.Concat(entry, []byte{2, 0x0a, 4, 4, completeName, '3', 'D', 'R', 0})}
		if got := e.devices(); !slices.Equal(got, []radio.Device{want}) {
			t.Errorf("event %#x gave %v, want %v", code, got, want)
		}
	}
}

func TestRubbishFromPeersGivesNothingMalformed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.OneOf(rapid.ByteRange(0, 16), rapid.ByteRange(0x80, 0x85)), 0, 50).Draw(t, "data")
		if frame, reply := (bnepCodec{here, there}).decode(data); frame != nil && (len(frame) < ethernetHeader || reply != nil) {
			t.Fatalf("the frame is %x and the reply %x", frame, reply)
		}
		if outcome := judgeSetup(data); outcome == accepted {
			t.Fatal("a set-up without the services was accepted")
		}
		for _, code := range []byte{evInquiryResult, evInquiryRSSI, evExtendedInquiry} {
			if devices := (event{code, data}).devices(); 14*len(devices) > len(data) {
				t.Fatalf("%d devices in %d bytes", len(devices), len(data))
			}
		}
	})
}
