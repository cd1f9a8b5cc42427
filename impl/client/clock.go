package client

import (
	"sync"
	"time"
)

// leastStep tells a step of the wall clock from the jitter between two readings.
const leastStep = time.Millisecond

// clock keeps a wall clock that is set back from making operations look stale.
//
// If the clock goes from 10:05 back to 10:00, a write that ends at 10:01 seems to come before
// a read that started at 10:04. So until the clock has caught up, every end is reported as 10:05.
// A wider interval is always safe, and the times stay those of the wall clock, as --clock-skew needs.
type clock struct {
	mutex sync.Mutex
	// last is the latest reading, with its monotonic part.
	last time.Time
	// floor is the highest time that the clock may have shown before it was set back.
	floor time.Time
}

// widen gives the end to report for an operation, without a monotonic part.
func (c *clock) widen(end time.Time) time.Time {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := time.Now()
	c.advance(now, now.Sub(c.last))
	if end = end.Round(0); !end.IsZero() && end.Before(c.floor) {
		return c.floor
	}
	return end
}

// advance takes a reading, and the time that has really passed since the last.
func (c *clock) advance(now time.Time, passed time.Duration) {
	expected := c.last.Round(0).Add(passed)
	if expected.Sub(now) > leastStep && expected.After(c.floor) {
		c.floor = expected
	}
	c.last = now
}
