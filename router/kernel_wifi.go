package router

import (
	"context"
	"errors"

	"github.com/3drlab/3drlab/internal/radio"
)

func openKernelWiFi(_ context.Context, _ string) (radio.WiFi, error) {
	return nil, errors.ErrUnsupported
}
