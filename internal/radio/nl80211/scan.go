package nl80211

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/genl"
	"github.com/3drlab/3drlab/internal/radio"
)

const (
	capabilityIBSS = 2
	elementSSID    = 0
	// tick is the coarsest step of the clock by which the kernel dates what it hears.
	tick = 10 * time.Millisecond
)

// Scan probes the channels, and lists the ad hoc cells heard meanwhile, strongest first.
func (w *WiFi) Scan(ctx context.Context, channels []int) ([]radio.Cell, error) {
	w.changing.Lock()
	defer w.changing.Unlock()
	began := time.Now()
	if err := w.probe(ctx, channels); err != nil {
		return nil, w.explain("scanning", err)
	}
	known, err := w.knownCells()
	var cells []radio.Cell
	for _, k := range known {
		// The kernel remembers cells for a while, and lists the interface's own, unheard, with no signal.
		heard := k.age <= time.Since(began)+tick && (!k.joined || k.Signal != 0)
		if heard && (len(channels) == 0 || slices.Contains(channels, k.Channel)) {
			cells = append(cells, k.Cell)
		}
	}
	slices.SortFunc(cells, func(a, b radio.Cell) int {
		return cmp.Or(b.Signal-a.Signal, a.Channel-b.Channel, a.BSSID.Compare(b.BSSID))
	})
	return cells, w.explain("reading the scan", err)
}

func (w *WiFi) probe(ctx context.Context, channels []int) error {
	events, err := w.subscribe(unix.NL80211_MULTICAST_GROUP_SCAN)
	if err != nil {
		return err
	}
	defer events.Close()
	err = w.doUp(unix.NL80211_CMD_TRIGGER_SCAN, func(e *genl.Encoder) {
		e.Nested(unix.NL80211_ATTR_SCAN_SSIDS, func(e *genl.Encoder) error {
			e.Bytes(1, nil) // any name
			return nil
		})
		if len(channels) > 0 {
			e.Nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, func(e *genl.Encoder) error {
				for i, channel := range slices.Compact(slices.Sorted(slices.Values(channels))) {
					e.Uint32(uint16(i+1), uint32(radio.Frequency(channel)))
				}
				return nil
			})
		}
	})
	if errors.Is(err, unix.EINVAL) && len(channels) > 0 {
		return fmt.Errorf("the adapter cannot use channels %v; `iw list` shows those that it can: %w", channels, err)
	} else if err != nil {
		return err
	}
	came, err := events.next(ctx, patience, unix.NL80211_CMD_NEW_SCAN_RESULTS, unix.NL80211_CMD_SCAN_ABORTED)
	if err != nil {
		_ = w.conn.Do(unix.NL80211_CMD_ABORT_SCAN, w.identify) // not every driver can
	} else if came == unix.NL80211_CMD_SCAN_ABORTED {
		err = errors.New("the kernel cut it short")
	}
	return err
}

// knownCell is an entry of the kernel's list of what the adapter has heard.
type knownCell struct {
	radio.Cell
	age    time.Duration
	joined bool
}

func (w *WiFi) knownCells() (cells []knownCell, err error) {
	entries, err := w.conn.Dump(unix.NL80211_CMD_GET_SCAN, w.identify)
	for _, entry := range entries {
		bss := genl.Parse(entry[unix.NL80211_ATTR_BSS])
		cell := radio.Cell{
			SSID:    findSSID(bss[unix.NL80211_BSS_INFORMATION_ELEMENTS]),
			BSSID:   address(bss[unix.NL80211_BSS_BSSID]),
			Channel: radio.Channel(int(bss.Uint(unix.NL80211_BSS_FREQUENCY))),
			Signal:  int(int32(bss.Uint(unix.NL80211_BSS_SIGNAL_MBM))) / 100,
		}
		if bss.Uint(unix.NL80211_BSS_CAPABILITY)&capabilityIBSS != 0 && cell.Channel != 0 {
			cells = append(cells, knownCell{
				Cell:   cell,
				age:    time.Duration(bss.Uint(unix.NL80211_BSS_SEEN_MS_AGO)) * time.Millisecond,
				joined: bss.Uint(unix.NL80211_BSS_STATUS) == unix.NL80211_BSS_STATUS_IBSS_JOINED,
			})
		}
	}
	return cells, err
}

// findSSID reads a beacon's elements, which anyone in range may have written.
func findSSID(elements []byte) string {
	for len(elements) >= 2 && len(elements) >= 2+int(elements[1]) {
		end := 2 + int(elements[1])
		if elements[0] == elementSSID {
			return string(elements[2:end])
		}
		elements = elements[end:]
	}
	return ""
}
