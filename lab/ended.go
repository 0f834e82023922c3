package lab

import (
	"context"
	"time"
)

// WaitDown returns nil once the lab has ended, or the error of ctx if that ends first.
func (l *Lab) WaitDown(ctx context.Context) error {
	for l.entry.Alive() {
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
