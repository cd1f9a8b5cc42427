package arming_test

import (
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/arming"
)

func TestTheBoundIsOverWhenJustThatMuchHasRun(t *testing.T) {
	for _, c := range []struct {
		bound, pause time.Duration
		pauses       uint64
	}{{40, 5, 8}, {41, 5, 9}, {40, 100, 4}, {43, 100, 4}} {
		m := arming.Start(0, 0, c.bound)
		m.Observe(0, slots.At(0))
		for pauses := range c.pauses + 1 {
			now := time.Duration(pauses) * c.pause
			if m.Observe(now, slots.At(pauses+1)); m.Due(now) != (pauses == c.pauses) {
				t.Errorf("%+v: after %d pauses, due is %v", c, pauses, m.Due(now))
			}
		}
		// The member that was furthest may have restarted since.
		m.Observe(time.Hour, slots.At(0))
		if m.Observe(time.Hour, slots.At(0)); m.Through() != slots.At(c.pauses+1) {
			t.Errorf("%+v: in the end the doubt is through %v", c, m.Through())
		}
	}
}
