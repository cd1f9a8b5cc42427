// Package poll waits for conditions, so that the demo runs the same on a slow
// machine as on a fast one.
package poll

import (
	"context"
	"fmt"
	"time"
)

const interval = 2 * time.Millisecond

// Until returns nil once the condition holds. If ctx ends first, the error says
// what was awaited, in words that follow "waiting for".
func Until(ctx context.Context, what string, holds func() bool) error {
	for !holds() {
		select {
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting for %s: %w", what, context.Cause(ctx))
		case <-time.After(interval):
		}
	}
	return nil
}
