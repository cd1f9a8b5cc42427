package store

import (
	"slices"
	"testing"
	"time"
)

func TestKillLosesNothingThatWasTaken(t *testing.T) {
	h := newHost(t, 1)
	h.work(100)
	h.check(h.tear())
	held, found := h.logged(), h.machine.Member().Findings().Count
	h.disk.Kill()
	contents := h.start()
	if !slices.Equal(h.logged(), held) || found == 0 || contents.Findings.Count != found || contents.Damage != "" {
		t.Errorf("%v of %v are back, and %d of %d findings, with damage %q", h.logged(), held, contents.Findings.Count, found, contents.Damage)
	}
}

func TestPowerCutKeepsFindingsAndAdmitsTheRest(t *testing.T) {
	for seed := range uint64(20) {
		h := newHost(t, seed)
		h.work(2)
		h.check(h.tear())
		h.wait(time.Second)
		h.work(2)
		h.disk.PowerCut()
		if contents := h.start(); !contents.Losing || contents.Findings.Count == 0 {
			t.Fatalf("seed %d: losing is %v, with %d findings", seed, contents.Losing, contents.Findings.Count)
		}
	}
}

// BenchmarkSmallJournal is what a restart costs a simulation, with the agent's own work.
func BenchmarkSmallJournal(b *testing.B) {
	for seed := uint64(0); b.Loop(); seed++ {
		h := newHost(b, seed)
		h.work(10)
		h.disk.PowerCut()
		h.start()
	}
}
