package store

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
)

// failCompaction fills the disk for just the moment of one compaction.
func (h *host) failCompaction(capacity int64) {
	h.work(20)
	for batches := 0; h.store.compactFailure == nil; batches++ {
		if batches == 1000 {
			h.Fatal("no compaction fails")
		}
		h.disk.Settle()
		h.disk.SetCapacity(h.disk.Used() + 500)
		h.work(1)
	}
	h.disk.SetCapacity(capacity)
}

// flood reports far more than the disk holds, before any retry is due.
func (h *host) flood() {
	h.Helper()
	var err error
	for range 1000 {
		err = h.report(h.entries(1)...)
	}
	if !errors.Is(err, ErrStorage) || len(h.store.Problems()) == 0 {
		h.Fatalf("the last report gave %v, and the problems are %q", err, h.store.Problems())
	}
}

var interruptions = map[string]func(*host){
	"no restart":  func(*host) {},
	"a stop":      func(h *host) { h.check(h.stop()); h.start() },
	"a kill":      func(h *host) { h.disk.Kill(); h.start() },
	"a power cut": func(h *host) { h.disk.PowerCut(); h.start() },
}

func afterEachInterruption(t *testing.T, mishap func(*host)) {
	for name, interrupt := range interruptions {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, 1)
			mishap(h)
			interrupt(h)
			h.expectRecovery()
		})
	}
}

func TestRecoversFromADiskThatWasFullForAMoment(t *testing.T) {
	afterEachInterruption(t, func(h *host) {
		h.failCompaction(bound)
		h.flood()
	})
}

func TestWritingResumesAsSoonAsACompactionHasMadeRoom(t *testing.T) {
	h := newHost(t, 1)
	h.overfill(bound)
	if !h.store.owed() {
		t.Fatal("no write has failed")
	}
	h.store.compact(h.now)
	if problems := h.store.Problems(); len(problems) > 0 {
		t.Errorf("the problems are still %q", problems)
	}
}

func TestRecoversFromAFileThatTakesTheWholeDisk(t *testing.T) {
	afterEachInterruption(t, func(h *host) { h.overfill(bound) })
}

func TestRecoversFromOneBatchThatTakesNearlyAllTheDisk(t *testing.T) {
	afterEachInterruption(t, func(h *host) {
		h.disk.SetCapacity(bound)
		h.check(h.report(h.entries(int(bound-h.disk.Used()-100) / 37)...))
	})
}

func TestRecoversWithALowerRetention(t *testing.T) {
	h := newHost(t, 1)
	h.config.Keeping.Retention = 25 * retention
	interruptions["a stop"](h)
	// These need no proposals, which would leave the record only when new ones come.
	noOps := make([]record.Fact, 1000)
	for i := range noOps {
		noOps[i] = record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: h.next, Internal: true}}
		h.next++
	}
	h.check(h.report(noOps...))
	h.check(h.stop())
	h.config.Keeping.Retention = retention
	h.disk.SetCapacity(max(h.disk.Used(), bound))
	h.start()
	_ = h.report(h.entries(5)...) // It may not fit.
	h.expectRecovery()
}

func TestFileAtItsCeilingLeavesRoomAndStillTakesFindings(t *testing.T) {
	h := newHost(t, 1)
	h.failCompaction(memdisk.Unlimited)
	h.flood()
	// An embedded agent compares what it cannot store.
	h.machine.Step(h.now, agent.Facts{Batch: &record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: record.Decision{Slot: slices.Max(h.logged())}}}}})
	h.wait(time.Second / 2)
	found, held, used := h.machine.Member().Findings().Count, h.logged(), h.disk.Used()
	h.disk.Kill()
	contents := h.start()
	if found == 0 || contents.Findings.Count != found || !contents.Losing || !slices.Equal(h.logged(), held) || used > bound-60*retention {
		t.Errorf("%d of %d findings are back, with %v of %v. Losing is %v, and the file took %d bytes", contents.Findings.Count, found, h.logged(), held, contents.Losing, used)
	}
}

func TestNothingIsCutWhenSomethingElseFillsTheDisk(t *testing.T) {
	h := newHost(t, 1)
	h.failCompaction(memdisk.Unlimited)
	h.flood()
	h.disk.SetCapacity(0)
	h.wait(time.Minute)
	held := h.logged()
	h.disk.Kill()
	if contents := h.start(); contents.Damage != "" || !slices.Equal(h.logged(), held) {
		t.Errorf("the damage is %q, and the log has %v of %v", contents.Damage, h.logged(), held)
	}
}

func TestCrashAtAnyStepOfACutKeepsFindingsAndAdmitsTheRest(t *testing.T) {
	admitted := 0
	for seed := range uint64(20) {
		for steps, finished := 0, false; !finished; steps++ {
			h := newHost(t, seed)
			// The finding is in the part that will be cut off.
			h.overfill(bound - 1000)
			h.disk.SetCapacity(bound)
			h.store.nextCompaction = time.Hour
			h.check(h.tear())
			h.overfill(bound)
			h.check(h.stop())
			found, held := h.start().Findings.Count, h.logged()
			h.disk.KillAfter(steps)
			h.wait(time.Second)
			finished = h.disk.Running()
			if h.disk.Kill(); seed%2 == 0 {
				h.disk.PowerCut()
			}
			contents := h.start()
			if found == 0 || contents.Findings.Count != found {
				t.Fatalf("seed %d, step %d: %d of %d findings are back", seed, steps, contents.Findings.Count, found)
			}
			if !slices.Equal(h.logged(), held) && (finished || contents.Damage == "" || !contents.Losing) {
				t.Fatalf("seed %d, step %d: the log has %v of %v, with damage %q and losing %v", seed, steps, h.logged(), held, contents.Damage, contents.Losing)
			}
			if strings.Contains(contents.Damage, "cut off to make room") {
				admitted++
			}
			h.expectRecovery()
		}
	}
	if admitted == 0 {
		t.Error("no crash fell between the cut and the snapshot")
	}
}

func TestFileBeforeIsKeptWhileARepairHasNoRoom(t *testing.T) {
	h := newHost(t, 1)
	h.work(5)
	held := h.logged()
	h.check(h.stop())
	// A power cut can leave the next file empty.
	_, err := h.disk.Start().Create("data/00000002.journal")
	h.check(err)
	h.disk.SetCapacity(0)
	h.start()
	h.wait(patience)
	h.disk.Kill()
	h.disk.SetCapacity(bound)
	if h.start(); !slices.Equal(h.logged(), held) {
		t.Errorf("the log has %v of %v", h.logged(), held)
	}
}

func TestUnfinishedSnapshotIsRemovedAtTheStart(t *testing.T) {
	h := newHost(t, 1)
	h.check(h.stop())
	_, err := h.disk.Start().Create("data/next.tmp")
	h.check(err)
	h.start()
	if _, err := h.disk.Start().Read("data/next.tmp"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading it gives %v", err)
	}
}

func TestMissingFileIsStillAdmittedAfterAStartOnAFullDisk(t *testing.T) {
	h := newHost(t, 1)
	h.work(1)
	h.check(h.stop())
	h.check(h.disk.Start().Remove("data/00000001.journal"))
	h.disk.SetCapacity(0)
	if _, err := h.open(); err == nil {
		t.Fatal("a journal was begun on a full disk")
	}
	h.disk.SetCapacity(bound)
	if contents := h.start(); !contents.Losing || !strings.Contains(contents.Damage, "missing") {
		t.Errorf("losing is %v, and the damage %q", contents.Losing, contents.Damage)
	}
}

func TestFindingThatWaitedForRoomIsSynced(t *testing.T) {
	for seed := range uint64(20) {
		h := newHost(t, seed)
		h.work(1)
		h.disk.SetCapacity(h.disk.Used() + 40)
		h.store.nextCompaction = time.Hour // A compaction would sync it too.
		h.check(h.tear())
		h.wait(patience)
		h.disk.SetCapacity(bound)
		h.work(1)
		h.wait(time.Second)
		if h.disk.PowerCut(); h.start().Findings.Count == 0 {
			t.Fatalf("seed %d: the finding is gone", seed)
		}
	}
}

func TestSealThatAFullDiskCutShortIsNoDamage(t *testing.T) {
	h := newHost(t, 1)
	h.work(1)
	h.disk.SetCapacity(h.disk.Used() - int64(len("running boot-0\n")-len("closed 1")))
	if h.store.Close() == nil {
		t.Fatal("the seal was written")
	}
	if contents := h.start(); contents.Damage != "" || !contents.Losing {
		t.Errorf("losing is %v, and the damage %q", contents.Losing, contents.Damage)
	}
}
