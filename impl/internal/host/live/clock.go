package live

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

// clock turns the times of a node's operations into nanoseconds.
//
// Where nodes share a clock that is the wall clock. Where each has its own, it need only never go back. So
// it is then the process's monotonic clock, set by the wall clock or, if later, by the last run's operations.
type clock struct {
	own bool
	// origin is what the clock read at epoch.
	epoch  time.Time
	origin int64
}

func newClock(own bool, earlier *journal.Contents) clock {
	c := clock{own: own, epoch: time.Now()}
	c.origin = c.epoch.UnixNano()
	for _, log := range earlier.Kept() {
		if latest := max(log.Memory.Evicted, log.Facts.Timeline.Over(slots.All).Start).Nanoseconds(); latest != nil {
			c.origin = max(c.origin, *latest)
		}
	}
	return c
}

func (c *clock) read(t time.Time) (nanoseconds int64, known bool) {
	// A time without a monotonic reading was not taken in this process.
	if c.own && t != t.Round(0) { //nolint:staticcheck // Equal would not see the reading.
		return c.origin + int64(t.Sub(c.epoch)), true
	}
	return t.UnixNano(), !t.IsZero()
}
