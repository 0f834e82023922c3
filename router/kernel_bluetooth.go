package router

import (
	"context"
	"errors"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/internal/radio/remote"
)

func openKernelBluetooth(_ context.Context, _ string, _ *remote.Client) (radio.Bluetooth, error) {
	return nil, errors.ErrUnsupported
}
