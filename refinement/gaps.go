package refinement

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/refinement/value"
)

// Stride is how many real slots stand for one of Gaps.tla: its slot 2 is 200 to 299.
// A real wait ends only as the log advances, and that takes up the slots in between.
const Stride = 100

// Scale maps real slots to those of a configuration of Gaps.tla.
type Scale struct{ MaxSlot uint64 }

// Through maps the last of some slots.
func (s Scale) Through(last slots.Mark) value.Value {
	return when(last.Set, value.Int(min(last.Slot/Stride, s.MaxSlot+1)), value.Int(0))
}

// From maps the first of some slots. The model's value is at the very start of a stride.
func (s Scale) From(first slots.Mark) value.Value {
	return when(first.Set, value.Int(max((first.Slot+Stride-1)/Stride, 1)), value.Int(s.MaxSlot+2))
}

// Gaps is one element of the variable gaps, for a member at some time and the model's value.
func (s Scale) Gaps(member *rounds.Member, now time.Duration, subject digest.Digest) value.Value {
	waits, kept := member.Waits(), member.Gaps()
	var fading []value.Value
	for _, f := range waits.Fading {
		fading = append(fading, value.Record(value.Fields{"wait": waitPhase(f.Wait, now), "holds": value.Bool(f.MayHold(subject))}))
	}
	return value.Record(value.Fields{
		"start":     waitPhase(waits.Start, now),
		"early":     waitPhase(waits.Early, now),
		"loss":      waitPhase(waits.Loss, now),
		"aging":     waitPhase(waits.Aging, now),
		"aged":      when(waits.Aging.Armed(), s.Through(waits.Aging.Through()), value.Int(0)),
		"fading":    value.Tuple(fading...),
		"unchecked": s.Through(waits.Marks.Unchecked),
		"doubtful":  s.Through(waits.Marks.Doubtful),
		"on":        s.From(waits.Marks.On),
		"given":     s.Through(kept.Given),
		"spent":     s.Through(kept.Spent),
	})
}

// waitPhase is never "Outrun", which the model leaves out in a replay.
func waitPhase(wait arming.Machine, now time.Duration) value.Value {
	switch phase, at, _, _ := wait.Inspect(); {
	case phase == arming.Armed:
		return value.String("Over")
	case phase == arming.Replaying && now < at:
		return value.String("Delayed")
	}
	return value.String("Running")
}
