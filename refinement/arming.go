package refinement

import (
	"time"

	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/refinement/value"
)

// Arming is the variable machine of Arming.tla. The Go machine keeps a point in
// time, and the model the distance to it, up to the bound. A tick is a nanosecond.
func Arming(machine *arming.Machine, now, bound time.Duration) value.Value {
	phase, at, spent, high := machine.Inspect()
	names := [...]string{
		arming.Armed: "Armed", arming.Replaying: "Replaying", arming.Watching: "Watching",
		arming.Draining: "Draining", arming.Closing: "Closing", arming.Closed: "Closed",
	}
	if machine.Armed() {
		// This is what a member reads.
		high = machine.Through()
	}
	return value.Record(value.Fields{
		"phase": value.String(names[phase]),
		"delay": value.Int(max(at-now, 0)),
		"since": when(phase == arming.Draining, value.Int(min(now-at, bound)), value.Int(0)),
		"spent": value.Int(spent),
		"high":  mark(high),
	})
}
