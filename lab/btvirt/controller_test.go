package btvirt

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
)

// host stands where the kernel would, in a synctest bubble.
type host struct {
	*Controller
	medium *perfectMedium
	got    [][]byte
}

func newHosts(count int) (hosts []*host) {
	medium := &perfectMedium{}
	for i := range count {
		h := &host{medium: medium}
		h.Controller = NewController(Config{Addr: [6]byte{2, 0, 0, 0, 0, byte(i)}}, medium, func(p []byte) { h.got = append(h.got, p) })
		medium.controllers = append(medium.controllers, h.Controller)
		h.command(0x0c1a, pageScan)
		hosts = append(hosts, h)
	}
	return hosts
}

func (h *host) write(packet []byte) {
	h.medium.mu.Lock()
	defer h.medium.mu.Unlock()
	h.FromHost(packet)
}

func (h *host) command(opcode uint16, args ...byte) {
	h.write(join([]byte{commandPacket}, le16(opcode), []byte{byte(len(args))}, args))
}

// take returns the bodies of the events with a code, and forgets them.
func (h *host) take(code byte) (bodies [][]byte) {
	h.got = slices.DeleteFunc(h.got, func(p []byte) bool {
		match := p[0] == eventPacket && p[1] == code
		if match {
			bodies = append(bodies, p[3:])
		}
		return match
	})
	return bodies
}

func (h *host) one(t *testing.T, code byte) []byte {
	t.Helper()
	bodies := h.take(code)
	if len(bodies) != 1 {
		t.Fatalf("events %#02x: %x, want one", code, bodies)
	}
	return bodies[0]
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (h *host) dial(to *host) { h.command(0x0405, join(to.addr[:], make([]byte, 6), []byte{1})...) }

// connect gives the bodies of both ends' Connection Complete.
func connect(t *testing.T, from, to *host, role byte) (caller, called []byte) {
	t.Helper()
	from.dial(to)
	pass(pageTime)
	to.command(0x0409, append(to.one(t, evConnectionRequest)[:6], role)...)
	return from.one(t, evConnectionComplete), to.one(t, evConnectionComplete)
}

func TestInquiryFindsTheDiscoverableWithNameAndSignal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hosts := newHosts(3)
		eir := [1 + eirSize]byte{0, 3, 9, 'h', 'i'}
		hosts[1].command(0x0c52, eir[:]...)
		hosts[1].command(0x0c1a, pageScan|inquiryScan)
		hosts[0].command(0x0c45, 2)
		hosts[0].command(0x0401, 0x33, 0x8b, 0x9e, 3, 0)
		pass(3 * inquiryUnit)
		result := hosts[0].one(t, evExtendedInquiry)
		if wireAddr(result[1:]) != hosts[1].addr || int8(result[14]) != roomSignal || !bytes.Equal(result[15:], eir[1:]) {
			t.Errorf("the result is %x", result)
		}
		hosts[0].one(t, evInquiryComplete)
	})
}

func TestAnEighthSlaveIsRefusedUntilOneLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hosts := newHosts(9)
		master := hosts[0]
		var handle []byte
		for _, slave := range hosts[1:8] {
			caller, called := connect(t, slave, master, roleMaster)
			if caller[0] != success || slave.one(t, evRoleChange)[7] != roleSlave {
				t.Fatalf("connecting gave %x", caller)
			}
			handle = called[1:3]
		}
		if caller, _ := connect(t, hosts[8], master, roleMaster); caller[0] != connectionLimit {
			t.Fatalf("the eighth got %x", caller)
		}
		master.command(0x0406, handle[0], handle[1], 0x13)
		if reason := hosts[7].one(t, evDisconnected)[3]; reason != 0x13 {
			t.Errorf("the seventh was told %#x", reason)
		}
		if caller, _ := connect(t, hosts[8], master, roleMaster); caller[0] != success {
			t.Errorf("with a place free, the eighth got %x", caller)
		}
	})
}

func TestDataCrossesUnderThePeersHandle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hosts := newHosts(3)
		connect(t, hosts[2], hosts[1], roleSlave) // so that the handles differ
		caller, called := connect(t, hosts[0], hosts[1], roleSlave)
		hosts[0].write([]byte{aclPacket, caller[1], 0, 2, 0, 'h', 'i'})
		if got, want := hosts[1].got[len(hosts[1].got)-1], []byte{aclPacket, called[1], 0x20, 2, 0, 'h', 'i'}; !bytes.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
		if got, want := hosts[0].one(t, evCompletedPackets), []byte{1, caller[1], 0, 1, 0}; !bytes.Equal(got, want) {
			t.Errorf("completed %x, want %x", got, want)
		}
	})
}

func TestTwoThatCallEachOtherGetOneLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hosts := newHosts(2)
		hosts[0].dial(hosts[1])
		pass(pageTime / 2)
		hosts[1].dial(hosts[0])
		pass(pageTime)
		hosts[1].command(0x0409, append(hosts[1].one(t, evConnectionRequest)[:6], roleMaster)...)
		pass(time.Minute)
		for _, h := range hosts {
			if outcome := h.one(t, evConnectionComplete); outcome[0] != success {
				t.Errorf("the outcome is %x", outcome)
			}
		}
	})
}

func TestAPeerThatIsResetIsLostAfterTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hosts := newHosts(2)
		connect(t, hosts[0], hosts[1], roleMaster)
		hosts[1].command(0x0c03)
		pass(supervisionTimeout - time.Second)
		if early := hosts[0].take(evDisconnected); early != nil {
			t.Fatalf("told early: %x", early)
		}
		pass(time.Second)
		if reason := hosts[0].one(t, evDisconnected)[3]; reason != linkTimeout {
			t.Errorf("the reason is %#x", reason)
		}
		hosts[0].dial(hosts[1])
		pass(pageTime)
		if outcome := hosts[0].one(t, evConnectionComplete); outcome[0] != pageTimeout {
			t.Errorf("paging it gave %x", outcome)
		}
	})
}

// anyPacket is mostly near to valid, so that links come and go among the rubbish.
func anyPacket(t *rapid.T, hosts []*host) []byte {
	target := rapid.SampledFrom(hosts).Draw(t, "peer").addr[:]
	handle := le16(rapid.Uint16Range(0, 3).Draw(t, "handle"))
	opcode := rapid.SampledFrom(slices.Sorted(maps.Keys(commands))).Draw(t, "opcode")
	switch rapid.IntRange(0, 7).Draw(t, "kind") {
	case 0:
		return append([]byte{rapid.ByteRange(0, 5).Draw(t, "type")}, rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "rubbish")...)
	case 1:
		return join([]byte{commandPacket}, le16(opcode), rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "rubbish"))
	case 2:
		return join([]byte{aclPacket}, handle, []byte{1, 0, 0xaa})
	case 3, 4, 5:
		opcode = rapid.SampledFrom([]uint16{0x0405, 0x0405, 0x0409, 0x0409, 0x0409, 0x0406}).Draw(t, "link command")
	}
	size := max(commands[opcode].size, 0)
	args := rapid.SliceOfN(rapid.ByteRange(0, 3), size, size).Draw(t, "arguments")
	if size >= len(target) {
		copy(args, target)
	} else if size >= len(handle) {
		copy(args, handle)
	}
	return join([]byte{commandPacket}, le16(opcode), []byte{byte(size)}, args)
}

func TestAnyPacketsLeaveTheControllersSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			hosts := newHosts(2)
			for range 100 {
				h, packet := rapid.SampledFrom(hosts).Draw(t, "host"), anyPacket(t, hosts)
				h.take(evCommandComplete)
				h.take(evCommandStatus)
				h.write(packet)
				answers := len(h.take(evCommandComplete)) + len(h.take(evCommandStatus))
				if isCommand := len(packet) >= 3 && packet[0] == commandPacket; answers > 1 || isCommand != (answers == 1) {
					t.Fatalf("%x got %d answers", packet, answers)
				}
				pass(rapid.SampledFrom([]time.Duration{0, pageTime, pageTime, acceptTime}).Draw(t, "pause"))
			}
			for _, h := range hosts {
				for _, p := range h.got {
					if p[0] == eventPacket && int(p[2]) != len(p)-3 || p[0] == aclPacket && int(binary.LittleEndian.Uint16(p[3:])) != len(p)-5 {
						t.Fatalf("%x has the wrong length", p)
					}
				}
			}
			hosts[0].command(0x0c03)
			pass(time.Minute)
			if left := len(hosts[0].connections) + len(hosts[1].connections) + len(hosts[0].medium.masters); left > 0 {
				t.Fatalf("%d links or ends outlive a reset", left)
			}
		})
	})
}
