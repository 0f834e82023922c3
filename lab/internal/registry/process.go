package registry

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Process names a process for good: its id alone may be used again.
type Process struct {
	PID     int
	Started string // clock ticks since boot
	Boot    string // a registry under /tmp can outlast a reboot
}

// Identify describes the process that has pid now.
func Identify(pid int) (Process, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return Process{}, err
	}
	const startTimeField = 19 // counted from the field after the command's name
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) <= startTimeField {
		return Process{}, fmt.Errorf("/proc/%d/stat has no start time", pid)
	}
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return Process{PID: pid, Started: string(fields[startTimeField]), Boot: string(bytes.TrimSpace(boot))}, nil
}

// signalAndWait reports whether the process has gone. The first process of a PID namespace goes
// only after all the others.
func (p Process) signalAndWait(signal unix.Signal, patience time.Duration) bool {
	if p.PID == 0 {
		return true
	}
	handle, err := unix.PidfdOpen(p.PID, 0)
	if err != nil {
		return errors.Is(err, unix.ESRCH) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOENT)
	}
	defer unix.Close(handle)
	if now, err := Identify(p.PID); err != nil || now != p {
		return true
	}
	_ = unix.PidfdSendSignal(handle, signal, nil, 0)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		poll := []unix.PollFd{{Fd: int32(handle), Events: unix.POLLIN}}
		if n, _ := unix.Poll(poll, int(time.Until(deadline).Milliseconds())+1); n > 0 {
			return true
		}
	}
	return false
}
