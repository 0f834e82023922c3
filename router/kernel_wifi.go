package router

import (
	"context"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/radio/nl80211"
)

// openKernelWiFi opens an interface of the router's own namespace until ctx ends.
func openKernelWiFi(ctx context.Context, name string) (radio.WiFi, error) {
	wifi, err := nl80211.Open(0, name)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = wifi.Close() })
	return wifi, nil
}
