package assenttest

import (
	"fmt"
	"sync/atomic"
	"time"
)

// timeline turns times into nanoseconds without reading a clock. Those from [time.Now] are measured from
// the first of them by the monotonic clock, so that a step of the wall clock makes no read seem stale.
type timeline struct{ first atomic.Pointer[time.Time] }

func (l *timeline) read(t time.Time) (nanoseconds int64, known bool, _ error) {
	if t.IsZero() {
		return 0, false, nil
	}
	if year := t.UTC().Year(); year < 1678 || year > 2261 {
		return 0, false, fmt.Errorf("a time is in the year %d, and must be from 1678 to 2261: start a simulated clock at time.Unix(0, 0)", year)
	}
	if t == t.Round(0) { //nolint:staticcheck // Equal would not see the monotonic reading.
		return t.UnixNano(), true, nil
	}
	l.first.CompareAndSwap(nil, new(t))
	first := l.first.Load()
	return first.UnixNano() + int64(t.Sub(*first)), true, nil
}
