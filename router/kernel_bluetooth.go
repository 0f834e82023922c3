package router

import (
	"context"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/radio/bluez"
	"github.com/3drlab/3drlab/internal/radio/remote"
)

// openKernelBluetooth borrows the adapter's sockets from the lab, or opens them itself if there is none.
func openKernelBluetooth(ctx context.Context, name string, lab *remote.Client) (radio.Bluetooth, error) {
	var lender radio.BluetoothLender
	var err error
	if lab != nil {
		lender, err = lab.BluetoothLender(ctx, name)
	} else {
		lender, err = bluez.Open(ctx, name, bluez.Namespaces{})
	}
	if err != nil {
		return nil, err
	}
	return bluez.New(lender), nil
}
