package watch

import (
	"context"
	"time"
)

const (
	// shortestRest lets small rests add up, since a timer is not exact.
	shortestRest = 2 * time.Millisecond
	// longestRest keeps a read that timed out from holding up the other members' reads.
	longestRest = 5 * time.Second
)

// Pacer lets one bulk read go at a time, so that only one answer is in memory
// and no two members are busy at once. After each it rests.
type Pacer struct {
	bytesPerSecond float64
	// turn holds the time at which the next read may start, unless one is under way.
	turn chan time.Time
}

// NewPacer takes the limit on the rate of reading.
func NewPacer(bytesPerSecond int64) *Pacer {
	p := &Pacer{float64(bytesPerSecond), make(chan time.Time, 1)}
	p.turn <- time.Time{}
	return p
}

// Do calls read in its turn. The next read waits until the bytes are paid for, and
// for so many times as long as this one took: a server that is slow is read slowly.
func (p *Pacer) Do(ctx context.Context, rests int, read func() (bytes int, err error)) error {
	var next time.Time
	select {
	case <-ctx.Done():
		return ctx.Err()
	case next = <-p.turn:
	}
	defer func() { p.turn <- next }()
	if time.Until(next) > shortestRest {
		Pause(ctx, time.Until(next))
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	began := time.Now()
	bytes, err := read()
	took, price := time.Since(began), time.Duration(float64(bytes)/p.bytesPerSecond*float64(time.Second))
	next = began.Add(max(next.Sub(began), 0) + max(price, took+min(time.Duration(rests)*took, longestRest)))
	return err
}

// Pause sleeps, unless ctx ends first.
func Pause(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}
