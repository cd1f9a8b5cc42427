package live

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

func TestAnAwaitedSlotWakesTheAgentAndNoOtherFactDoes(t *testing.T) {
	for name, c := range map[string]struct {
		kind  record.FactKind
		slot  uint64
		wakes bool
	}{
		"an earlier slot": {record.Decided, 6, false},
		"a state digest":  {record.Stated, 7, false},
		"the slot":        {record.Decided, 7, true},
		"a later slot":    {record.Decided, 9, true},
	} {
		// The fact may slip in between the agent's last look and its call of listen.
		for _, early := range []bool{false, true} {
			in := newInbox(100)
			in.listen(false, slots.Mark{Slot: 7, Set: !early})
			fact := in.claim()
			fact.Kind, fact.Slot = c.kind, c.slot
			if in.release(); early {
				in.listen(false, slots.At(7))
			}
			if woken := len(in.wake) > 0; woken != c.wakes {
				t.Errorf("%s, early %v: woken is %v", name, early, woken)
			}
		}
	}
}
