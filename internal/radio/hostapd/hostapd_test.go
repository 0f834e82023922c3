package hostapd

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/radio"
)

func TestAnySSIDStaysOneSetting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ssid := rapid.String().Draw(t, "ssid") + "\ncountry_code=US"
		got := Options{AccessPoint: radio.AccessPoint{SSID: ssid}}.config()
		if want := strings.Replace(Options{}.config(), "ssid2=", "ssid2="+hex.EncodeToString([]byte(ssid)), 1); got != want {
			t.Fatalf("the configuration is %q", got)
		}
	})
}

func TestOnlyStationEventsCount(t *testing.T) {
	for event, want := range map[string][2]bool{
		"<3>AP-STA-CONNECTED 02:00:00:00:00:01":         {true, true},
		"<3>AP-STA-CONNECTED 02:00:00:00:00:01 keyid=1": {true, true},
		"<3>AP-STA-DISCONNECTED 02:00:00:00:00:01":      {false, true},
		"<3>AP-STA-POLL-OK 02:00:00:00:00:01":           {},
		"<3>AP-STA-CONNECTED 02:00":                     {},
		"<3>AP-DISABLED":                                {},
		"":                                              {},
	} {
		addr, joined, ok := parseEvent(event)
		if ok != want[1] || ok && (joined != want[0] || addr != mac.Addr{2, 5: 1}) {
			t.Errorf("%q gives %v, %v, %v", event, addr, joined, ok)
		}
	}
}

func TestAFailedStartSaysWhyAndLeavesNothing(t *testing.T) {
	bin := t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "hostapd"), []byte("#!/bin/sh\necho no such mode; exit 1\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin)
	dir := filepath.Join(bin, "run")
	if _, err := Start(t.Context(), Options{Interface: "wlan0", Dir: dir}); err == nil || !strings.Contains(err.Error(), "no such mode") {
		t.Errorf("the error is %v", err)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("the folder is left")
	}
}
