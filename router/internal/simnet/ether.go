package simnet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/routerconf"
	"github.com/3drlab/3drlab/router/internal/host"
)

const (
	etherDelay = 2 * time.Millisecond
	// stormSize is more frames than any test sends without a loop.
	stormSize = 500_000
)

// Ether is an air for protocols that bridge Ethernet. Its machines are numbered from 0. Each has a
// learning bridge and the radios wlan0 and wlan1, of which the first starts in a common cell.
type Ether struct {
	mu       sync.Mutex
	rand     *rand.Rand
	loss     float64 // of broadcasts
	machines []*etherMachine
	linked   map[[2]int]bool
	frames   int
	looped   bool
}

// NewEther makes machines that do not yet hear each other.
func NewEther(size int, seed uint64, broadcastLoss float64) *Ether {
	e := &Ether{rand: rand.New(rand.NewPCG(seed, 0)), loss: broadcastLoss, linked: map[[2]int]bool{}}
	for i := range size {
		m := &etherMachine{ether: e, number: i, got: map[string]int{}}
		for r := range m.radios {
			m.radios[r] = &etherRadio{machine: m, name: fmt.Sprint("wlan", r), addr: mac.Addr{2, 0, 0, 0, byte(i), byte(r)}, handlers: map[uint16]func(mac.Addr, []byte){}}
		}
		e.machines = append(e.machines, m)
	}
	return e
}

func (e *Ether) locked(do func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	do()
}

// Link says whether two machines hear each other.
func (e *Ether) Link(a, b int, up bool) {
	e.locked(func() {
		e.linked[[2]int{a, b}], e.linked[[2]int{b, a}] = up, up
		e.watchAssociations()
	})
}

// Env is what a protocol with so many radios gets on a machine.
func (e *Ether) Env(number, radios int) host.Env {
	m := e.machines[number]
	env := host.Env{Stack: m, Radios: m, Internet: m, Log: host.Log{To: io.Discard}}
	env.Config.Seed = uint64(number + 1)
	for _, r := range m.radios[:radios] {
		env.Config.Interfaces = append(env.Config.Interfaces, routerconf.Interface{Kind: routerconf.WiFi, Name: r.name})
	}
	env.Config.Interfaces[0].Address = netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, 0, byte(number + 1)}), 16)
	return env
}

// Say sends text from a machine's bridge to another's, or with -1 to all.
func (e *Ether) Say(from, to int, text string) {
	dest, m := mac.Broadcast, e.machines[from]
	if to >= 0 {
		dest = e.machines[to].radios[0].addr
	}
	m.forward(nil, slices.Concat(dest[:], m.radios[0].addr[:], []byte{0x88, 0xb5}, []byte(text)))
}

// Got counts how often each machine has received text.
func (e *Ether) Got(text string) (counts []int) {
	e.locked(func() {
		for _, m := range e.machines {
			counts = append(counts, m.got[text])
		}
	})
	return counts
}

// Looped reports whether a text has reached a machine three times, or frames have multiplied without
// end. Twice needs no loop: a node that changes parent can meet a frame that is still under way.
func (e *Ether) Looped() (looped bool) {
	e.locked(func() { looped = e.looped || e.frames > stormSize })
	return looped
}

type etherMachine struct {
	host.Stack // what is not defined here is not for these protocols
	host.Radios
	host.Internet
	ether  *Ether
	number int
	radios [2]*etherRadio
	ports  []*etherPort
	learnt map[mac.Addr]*etherPort
	got    map[string]int
}

func (m *etherMachine) radio(name string) *etherRadio { return m.radios[name[len(name)-1]-'0'] }

func (m *etherMachine) HardwareAddr(name string) (mac.Addr, error) { return m.radio(name).addr, nil }

func (m *etherMachine) WiFi(_ context.Context, name string) (radio.WiFi, error) {
	return m.radio(name), nil
}

func (m *etherMachine) OpenBridge(string, mac.Addr, netip.Prefix) (host.Bridge, error) {
	return m, m.Forget()
}

func (m *etherMachine) Forget() error {
	m.ether.locked(func() { m.learnt = map[mac.Addr]*etherPort{} })
	return nil
}

func (m *etherMachine) Close() {}

func (m *etherMachine) AddTAP(outgoing func([]byte)) (host.TAP, error) {
	p := &etherPort{machine: m, outgoing: outgoing}
	m.ether.locked(func() { m.ports = append(m.ports, p) })
	return p, nil
}

// forward is the bridge, whose entries never age. The machine's own frames come by no port.
func (m *etherMachine) forward(in *etherPort, frame []byte) {
	m.ether.locked(func() {
		to, from, self := mac.Addr(frame), mac.Addr(frame[6:]), m.radios[0].addr
		if in != nil {
			m.learnt[from] = in
			if isText := frame[13] == 0xb5; isText && (to == self || to.IsGroup()) {
				m.got[string(frame[14:])]++
				m.ether.looped = m.ether.looped || m.got[string(frame[14:])] > 2
			}
		}
		ports := m.ports
		if known := m.learnt[to]; slices.Contains(ports, known) {
			ports = []*etherPort{known}
		}
		for _, p := range ports {
			if p != in && to != self {
				time.AfterFunc(time.Microsecond, func() { p.outgoing(frame) })
			}
		}
	})
}

type etherPort struct {
	machine  *etherMachine
	outgoing func([]byte)
}

func (p *etherPort) Deliver(frame []byte) { p.machine.forward(p, bytes.Clone(frame)) }

func (p *etherPort) Close() {
	m := p.machine
	m.ether.locked(func() { m.ports = slices.DeleteFunc(m.ports, func(other *etherPort) bool { return other == p }) })
}

type etherLink struct {
	radio     *etherRadio
	etherType uint16
}

func (m *etherMachine) OpenFrames(name string, etherType uint16, _ int, receive func(mac.Addr, []byte)) (host.Link, error) {
	r := m.radio(name)
	m.ether.locked(func() { r.handlers[etherType] = receive })
	return etherLink{r, etherType}, nil
}

func (l etherLink) SendFrame(to mac.Addr, payload []byte) {
	e, from := l.radio.machine.ether, l.radio
	payload = bytes.Clone(payload)
	e.locked(func() {
		if e.frames++; e.frames > stormSize {
			return
		}
		for _, other := range from.heard() {
			receive := other.handlers[l.etherType]
			if receive != nil && from.reaches(other) && (to == other.addr || to.IsGroup() && e.rand.Float64() >= e.loss) {
				// A radio's frames stay in order.
				from.busyUntil = time.Now().Add(max(time.Until(from.busyUntil)+time.Microsecond, etherDelay))
				time.AfterFunc(time.Until(from.busyUntil), func() { receive(from.addr, payload) })
			}
		}
	})
}

func (l etherLink) Close() {
	l.radio.machine.ether.locked(func() { delete(l.radio.handlers, l.etherType) })
}
