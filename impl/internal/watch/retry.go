package watch

import (
	"context"
	"errors"
	"time"
)

// The wait between attempts doubles, from firstWait up to one of the other two.
const (
	firstWait      = 250 * time.Millisecond
	longestWait    = 4 * time.Second
	longestLasting = 2 * time.Minute
	// steadyAfter is how long an attempt must last for the next wait to be short again.
	steadyAfter = 5 * time.Second
)

// Lasting marks an error that trying again is unlikely to cure, such as a wrong
// password. Each attempt may cost the server a password hash.
type Lasting struct{ Cause error }

func (e Lasting) Error() string { return e.Cause.Error() }
func (e Lasting) Unwrap() error { return e.Cause }

// Retry makes attempts until one returns nil, or ctx ends.
func Retry(ctx context.Context, attempt func() error) {
	for wait := firstWait; ctx.Err() == nil; wait *= 2 {
		began := time.Now()
		err := attempt()
		if err == nil {
			return
		}
		if _, lasting := errors.AsType[Lasting](err); lasting {
			wait = min(max(wait, longestWait), longestLasting)
		} else if wait = min(wait, longestWait); time.Since(began) > steadyAfter {
			wait = firstWait
		}
		Pause(ctx, wait)
	}
}
