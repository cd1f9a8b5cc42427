package rounds_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
)

func newNamer() *rounds.Namer {
	namer := &rounds.Namer{CheckpointTiming: rounds.CheckpointTiming{Lead: time.Second, Period: time.Hour, Spacing: time.Second}}
	namer.Install()
	return namer
}

func TestAMemberThatIsAlwaysLateDoublesTheLeadOnlySoOften(t *testing.T) {
	namer := newNamer()
	var leads []uint64
	var named uint64
	// The log grows by a hundred slots a second.
	for second := range uint64(600) {
		head := 100 * second
		progress := rounds.Progress{Latest: slots.At(head), Late: named != 0 && named <= head}
		if checkpoint := namer.Next(time.Duration(second)*time.Second, &progress); checkpoint != 0 {
			named, leads = checkpoint, append(leads, checkpoint-head)
		}
	}
	if want := []uint64{1, 201, 401, 801, 1601, 1601}; !slices.Equal(leads, want) {
		t.Errorf("the leads are %v, want %v", leads, want)
	}
}

func TestNoCheckpointIsNamedBeforeTheFirstSlotOrBeyondTheLast(t *testing.T) {
	for latest, want := range map[slots.Mark]uint64{
		{}: 0, slots.At(0): 1, slots.At(math.MaxUint64 - 1): math.MaxUint64, slots.At(math.MaxUint64): 0,
	} {
		if got := newNamer().Next(0, &rounds.Progress{Latest: latest}); got != want {
			t.Errorf("after %v the checkpoint is %d, want %d", latest, got, want)
		}
	}
}
