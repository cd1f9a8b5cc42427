package store

import (
	"errors"
	"testing"
	"time"
)

// A node goes on when its report is refused, and may decide a value whose proposal was in it.
func TestAProposalThatCouldNotBeStoredRaisesADoubtAndNoAlarm(t *testing.T) {
	for name, refusals := range map[string]int{"never reported": 0, "the first failure": 1, "while a memo is owed": 2} {
		h := newHost(t, 1)
		h.work(1)
		h.wait(time.Second)
		facts := h.entries(1)
		if refusals > 0 {
			h.disk.SetCapacity(1)
		}
		for range refusals {
			if err := h.report(facts[0]); !errors.Is(err, ErrStorage) {
				t.Fatalf("%s: a full disk gives %v", name, err)
			}
			if !h.machine.Member().Gaps().Losing {
				t.Errorf("%s: the machine has not heard of the loss", name)
			}
		}
		h.disk.SetCapacity(1 << 30)
		h.check(h.report(facts[1]))
		h.wait(patience)

		member := h.machine.Member()
		if alarms := member.Findings().Count; (alarms > 0) != (refusals == 0) || member.News().Doubted != (refusals > 0) {
			t.Errorf("%s: there are %d alarms, and the doubts are %v", name, alarms, member.News().Doubts)
		}
	}
}
