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
			in := newOneTray(100)
			in.listen(in.tray, false, slots.Mark{Slot: 7, Set: !early})
			if in.put(c.kind, c.slot); early {
				in.listen(in.tray, false, slots.At(7))
			}
			if woken := len(in.wake) > 0; woken != c.wakes {
				t.Errorf("%s, early %v: woken is %v", name, early, woken)
			}
		}
	}
}

// oneTray is an inbox with only the log that has no name.
type oneTray struct {
	*inbox
	to   *address
	tray *tray
}

func newOneTray(limit int) oneTray {
	in := newInbox(limit, limit/4)
	return oneTray{in, &address{}, in.resize("", 0)}
}

func (in oneTray) put(kind record.FactKind, slot uint64) {
	tray, fact := in.claim(in.to)
	*fact = record.Fact{Kind: kind, Decision: record.Decision{Slot: slot}}
	in.release(tray, fact)
}
