package btvirt

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const devicePath = "/dev/vhci"

// Device is an adapter of the host, whose controller is whoever holds it. Each read and each write
// is one H4 packet. The kernel removes the adapter, with its links, once the device is closed or the
// process has ended.
type Device struct {
	file  *os.File
	index int
}

// OpenDevice adds an adapter, which needs root and the module hci_vhci. The kernel sends its first
// commands at once, and switches the adapter off after two seconds unless something brings it up.
func OpenDevice() (*Device, error) {
	file, err := os.OpenFile(devicePath, os.O_RDWR|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("adding a Bluetooth adapter: %w", err)
	}
	const primaryController = 0
	var reply [4]byte
	if _, err = file.Write([]byte{vendorPacket, primaryController}); err == nil {
		_, err = file.Read(reply[:])
	}
	if err == nil && reply[0] != vendorPacket {
		err = fmt.Errorf("%s answered % x", devicePath, reply)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("adding a Bluetooth adapter: %w", err), file.Close())
	}
	return &Device{file: file, index: int(binary.LittleEndian.Uint16(reply[2:]))}, nil
}

// Index is the N of the adapter's name, hciN. No other adapter has it while the device is open.
func (d *Device) Index() int { return d.index }

// Read waits for the host's next packet. A buffer of MaxPacketSize+5 bytes holds any.
func (d *Device) Read(packet []byte) (int, error) { return d.file.Read(packet) }

// Write gives the host a packet. It never waits, and fails while the adapter is down.
func (d *Device) Write(packet []byte) (int, error) { return d.file.Write(packet) }

// SyscallConn gives the descriptor, which is non-blocking, to an event loop.
func (d *Device) SyscallConn() (syscall.RawConn, error) { return d.file.SyscallConn() }

// Close removes the adapter.
func (d *Device) Close() error { return d.file.Close() }
