package btvirt

import (
	"errors"
	"iter"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	roomSignal = -50
	maxSlaves  = 7
)

// Room holds adapters that all hear each other, with no delay, loss or limit on the rate. The zero
// value is an empty room, and its methods may be called concurrently.
type Room struct {
	medium  perfectMedium
	devices []*Device // guarded by the medium's lock, as is closed
	closed  bool
	serving sync.WaitGroup
}

// Add gives the host an adapter with the address, and returns the N of its name, hciN. Bring it up
// as any other, for example with `hciconfig hciN up piscan`.
func (r *Room) Add(addr [6]byte) (int, error) {
	m := &r.medium
	m.mu.Lock()
	defer m.mu.Unlock()
	if r.closed {
		return 0, os.ErrClosed
	}
	device, err := OpenDevice()
	if err != nil {
		return 0, err
	}
	c := NewController(Config{Addr: addr}, m, func(packet []byte) { _, _ = device.Write(packet) })
	m.controllers, r.devices = append(m.controllers, c), append(r.devices, device)
	r.serving.Go(func() {
		packet := make([]byte, MaxPacketSize+5)
		for {
			n, err := device.Read(packet)
			if err != nil {
				return
			}
			m.mu.Lock()
			c.FromHost(packet[:n])
			m.mu.Unlock()
		}
	})
	return device.Index(), nil
}

// Close removes the adapters.
func (r *Room) Close() error {
	r.medium.mu.Lock()
	devices := r.devices
	r.devices, r.closed = nil, true
	r.medium.mu.Unlock()
	var errs []error
	for _, device := range devices {
		errs = append(errs, device.Close())
	}
	r.serving.Wait()
	return errors.Join(errs...)
}

// perfectMedium's lock is held in every call into its controllers.
type perfectMedium struct {
	mu          sync.Mutex
	controllers []*Controller
	masters     []*Controller // one entry for each link
}

func (m *perfectMedium) After(d time.Duration, f func()) {
	time.AfterFunc(d, func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		f()
	})
}

func (m *perfectMedium) InRange(c *Controller) iter.Seq2[*Controller, int] {
	return func(yield func(*Controller, int) bool) {
		for _, other := range m.controllers {
			if other != c && !yield(other, roomSignal) {
				return
			}
		}
	}
}

func (m *perfectMedium) Connect(master, _ *Controller, _ func()) (Link, error) {
	slaves := 0
	for _, other := range m.masters {
		if other == master {
			slaves++
		}
	}
	if slaves == maxSlaves {
		return nil, ErrPiconetFull
	}
	m.masters = append(m.masters, master)
	return perfectLink{m, master}, nil
}

type perfectLink struct {
	medium *perfectMedium
	master *Controller
}

func (perfectLink) Send(_ *Controller, p *Packet) {
	p.Deliver()
	p.Complete()
}

func (l perfectLink) Close() {
	i := slices.Index(l.medium.masters, l.master)
	l.medium.masters = slices.Delete(l.medium.masters, i, i+1)
}
