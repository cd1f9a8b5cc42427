package replay

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// armingWait is Arming.tla. The machine has no guards: it is given the time and a slot,
// and must then be where the model's is.
type armingWait struct {
	bound, delay, now time.Duration
	slots             uint64
	machine           arming.Machine
}

func (a *armingWait) Start(value.Fields) { a.now, a.machine = 0, arming.Start(0, a.delay, a.bound) }

func (a *armingWait) Moves() []Move {
	moves := []Move{
		chosen("Unseen", 0, func() {}),
		chosen("Tick", 0, func() { a.now++ }),
		chosen("Observe", 0, func() { a.machine.Observe(a.now, slots.Mark{}) }),
	}
	for high := uint64(1); high <= a.slots; high++ {
		moves = append(moves, chosen("Observe", 0, func() { a.machine.Observe(a.now, slots.At(high)) }))
	}
	return moves
}

func (a *armingWait) State() value.Fields {
	return value.Fields{"machine": refinement.Arming(&a.machine, a.now, a.bound)}
}
