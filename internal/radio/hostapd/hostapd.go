// Package hostapd runs the hostapd program for one open access point, and drives it through its
// control socket.
package hostapd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

const (
	// patience bounds hostapd's start, and each of its answers.
	patience = 30 * time.Second
	// grace is how long hostapd may take to send its stations away before it is killed.
	grace = 3 * time.Second
	poll  = 10 * time.Millisecond
)

// ErrMissing means that the program is not installed.
var ErrMissing = errors.New("an access point on a kernel radio needs hostapd: sudo apt-get install hostapd")

// Options say what to run, and where.
type Options struct {
	radio.AccessPoint
	Interface string
	// Netns is the descriptor of the interface's network namespace, or 0 for the process's own.
	Netns int
	// Dir is made for the configuration and the sockets, and removed afterwards.
	Dir string
	// Station is told, from one goroutine at a time, of each station that comes or goes. When hostapd
	// ends, they all go.
	Station func(addr mac.Addr, joined bool)
}

// Daemon is a running hostapd. It ends with the process that started it. Its methods are for one
// goroutine at a time.
type Daemon struct {
	options  Options
	lock     *os.File
	stop     context.CancelFunc
	ended    context.Context // its cause says why
	followed chan struct{}   // closed after the last call of Station
	requests *control
	events   *control
}

// Start returns once the access point beacons. ctx bounds only the start.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	program, err := find()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	d := &Daemon{options: options}
	if err := d.claimDir(ctx); err != nil {
		return nil, err
	}
	config := filepath.Join(options.Dir, "hostapd.conf")
	if err = os.WriteFile(config, []byte(options.config()), 0o600); err == nil {
		d.run(program, config)
		err = d.attach(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, d.Stop())
	}
	return d, nil
}

func find() (string, error) {
	for _, path := range []string{"hostapd", "/usr/sbin/hostapd", "/sbin/hostapd"} {
		if found, err := exec.LookPath(path); err == nil {
			return found, nil
		}
	}
	return "", ErrMissing
}

// config has the SSID in hexadecimal, so that no name can add a setting. It names no country, which
// would become the whole host's.
func (o Options) config() string {
	mode := "g"
	if o.Channel == radio.LastLowChannel {
		mode = "b"
	} else if o.Channel > radio.LastLowChannel {
		mode = "a"
	}
	config := fmt.Sprintf(`driver=nl80211
interface=%s
ctrl_interface=%s
ssid2=%x
hw_mode=%s
channel=%d
beacon_int=100
dtim_period=1
auth_algs=1
ap_max_inactivity=10
disassoc_low_ack=1
logger_syslog=0
`, o.Interface, o.Dir, o.SSID, mode, o.Channel)
	if len(o.Elements) > 0 {
		config += fmt.Sprintf("vendor_elements=%x\n", o.Elements)
	}
	return config
}

// claimDir takes a lock that hostapd inherits, and so waits for that of a killed router to end.
func (d *Daemon) claimDir(ctx context.Context) (err error) {
	if err := os.MkdirAll(d.options.Dir, 0o700); err != nil {
		return err
	}
	if d.lock, err = os.Open(d.options.Dir); err != nil {
		return err
	}
	for unix.Flock(int(d.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		select {
		case <-time.After(poll):
		case <-ctx.Done():
			return errors.Join(fmt.Errorf("another hostapd holds %s: %w", d.options.Dir, ctx.Err()), d.lock.Close())
		}
	}
	return nil
}

func (d *Daemon) run(program, config string) {
	running, stop := context.WithCancel(context.Background())
	ended, end := context.WithCancelCause(context.Background())
	d.stop, d.ended = stop, ended
	var output lastWords
	process := exec.CommandContext(running, program, config)
	process.Stdout, process.Stderr, process.ExtraFiles = &output, &output, []*os.File{d.lock}
	process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	process.Cancel, process.WaitDelay = func() error { return process.Process.Signal(syscall.SIGTERM) }, grace
	go func() {
		// Pdeathsig follows the thread, not the process. This one ends with the goroutine.
		runtime.LockOSThread()
		var err error
		if d.options.Netns != 0 {
			err = unix.Setns(d.options.Netns, unix.CLONE_NEWNET)
		}
		if err == nil {
			err = process.Run()
		}
		end(errors.Join(fmt.Errorf("hostapd has ended: %s", output), err))
	}()
}

// Running reports whether hostapd has yet to end.
func (d *Daemon) Running() bool { return d.ended.Err() == nil }

// SetElements changes the vendor elements in the beacons. Unlike a reload, it drops no station.
func (d *Daemon) SetElements(ctx context.Context, elements []byte) error {
	if !d.Running() {
		return context.Cause(d.ended)
	}
	if err := d.requests.command(ctx, fmt.Sprintf("SET vendor_elements %x", elements)); err != nil {
		return err
	}
	return d.requests.command(ctx, "UPDATE_BEACON")
}

// Stop returns once hostapd and its files are gone.
func (d *Daemon) Stop() error {
	if d.stop != nil {
		d.stop()
		<-d.ended.Done()
	}
	if d.followed != nil {
		<-d.followed
	}
	d.requests.close()
	d.events.close()
	return errors.Join(os.RemoveAll(d.options.Dir), d.lock.Close())
}

// lastWords keeps the end of a program's output.
type lastWords []byte

func (w *lastWords) Write(p []byte) (int, error) {
	const kept = 1024
	*w = append(*w, p...)
	*w = (*w)[max(0, len(*w)-kept):]
	return len(p), nil
}

func (w lastWords) String() string {
	return strings.ReplaceAll(strings.TrimSpace(string(w)), "\n", "; ")
}
