package nl80211

import (
	"bytes"
	"fmt"
	"iter"
)

const (
	elementSSID   = 0
	elementVendor = 221

	maxSSID = 32
	// maxElements keeps a beacon within a frame, and its hexadecimal within a request to hostapd.
	maxElements = 1500
)

// eachElement yields whole elements, with ID and length, up to the first that is cut short. Anyone in
// range may have written them.
func eachElement(elements []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := elements; len(rest) >= 2 && len(rest) >= 2+int(rest[1]); rest = rest[2+int(rest[1]):] {
			if !yield(rest[:2+int(rest[1])]) {
				return
			}
		}
	}
}

func findSSID(elements []byte) string {
	for element := range eachElement(elements) {
		if element[0] == elementSSID {
			return string(element[2:])
		}
	}
	return ""
}

func vendorElements(elements []byte) (vendors []byte) {
	for element := range eachElement(elements) {
		if element[0] == elementVendor {
			vendors = append(vendors, element...)
		}
	}
	return vendors
}

func checkElements(elements []byte) error {
	if len(elements) > maxElements || !bytes.Equal(vendorElements(elements), elements) {
		return fmt.Errorf("%.40x is not whole vendor elements of at most %d bytes together", elements, maxElements)
	}
	return nil
}

func checkSSID(ssid string) error {
	if ssid == "" || len(ssid) > maxSSID {
		return fmt.Errorf("an SSID has 1 to %d bytes, unlike %q", maxSSID, ssid)
	}
	return nil
}
