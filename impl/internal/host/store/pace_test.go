package store

import (
	"log/slog"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// watched is a host whose writes, syncs and compactions are noted, and can be made to fail.
type watched struct {
	*host
	disk.Disk
	calls, failing string
	log            strings.Builder
}

func newWatched(t *testing.T) *watched {
	w := &watched{host: newHost(t, 1)}
	w.check(w.stop())
	w.Disk = w.disk.Start()
	w.config.Disk, w.config.Logger = w, slog.New(slog.NewTextHandler(&w.log, nil))
	store, contents, err := Open(w.config, func(*agent.Machine) { w.machine.Step(w.now, agent.Facts{Batch: &record.Batch{Lost: true}}) })
	w.check(err)
	w.store = store
	w.boot(contents)
	w.wait(2 * time.Second)
	w.calls = ""
	return w
}

// call notes a letter: w for a write, s for a sync, and c for the start of a compaction.
func (w *watched) call(letter string) error {
	if w.calls += letter; strings.Contains(w.failing, letter) {
		return syscall.EIO
	}
	return nil
}

func (w *watched) Create(path string) (disk.File, error) {
	if !strings.HasSuffix(path, ".tmp") {
		return w.Disk.Create(path)
	} else if err := w.call("c"); err != nil {
		return nil, err
	}
	return w.Disk.Create(path)
}

func (w *watched) Open(path string) (disk.File, error) {
	file, err := w.Disk.Open(path)
	return watchedFile{file, w}, err
}

type watchedFile struct {
	disk.File
	*watched
}

func (f watchedFile) WriteAt(data []byte, offset int64) (int, error) {
	if err := f.call("w"); err != nil {
		return 0, err
	}
	return f.File.WriteAt(data, offset)
}

func (f watchedFile) Sync() error {
	_ = f.call("s")
	return f.File.Sync()
}

// keep lets some time pass, and takes the calls made since it last did.
func (w *watched) keep(after time.Duration, quiet bool, want string) {
	w.Helper()
	w.now += after
	w.machine.Step(w.now, agent.Timer{})
	w.store.Keep(w.now, quiet, w.machine)
	if w.disk.Settle(); w.calls != want {
		w.Errorf("at %v the calls are %q, want %q", w.now, w.calls, want)
	}
	w.calls = ""
}

func (w *watched) stage(facts ...record.Fact) {
	batch := &record.Batch{Facts: facts}
	_ = w.store.Stage(w.machine, batch)
	w.machine.Step(w.now, agent.Facts{Batch: batch})
}

func (w *watched) stageTear(slot uint64) {
	w.stage(record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: slot, Digest: valueAt(slot), Tag: 1}})
}

func (w *watched) expectLogged(want ...string) {
	w.Helper()
	lines := slices.Collect(strings.Lines(w.log.String()))
	if w.log.Reset(); !slices.EqualFunc(lines, want, strings.Contains) {
		w.Errorf("the log is %q, want %q", lines, want)
	}
}

const moment = 10 * time.Millisecond

func TestProgressIsSavedOnceASecondAndAFindingAtOnce(t *testing.T) {
	w := newWatched(t)
	w.stage()
	w.keep(moment, false, "")
	w.stage(w.entries(3)...)
	w.keep(moment, true, "")
	w.keep(moment, false, "ww")
	w.stage(w.entries(1)...)
	w.keep(saveEvery-1, false, "w")
	w.keep(1, false, "w")
	w.keep(saveEvery, false, "")

	// Even a quiet step saves a finding. Syncs are a second apart.
	w.stageTear(3)
	w.keep(moment, true, "wws")
	w.stageTear(2)
	w.keep(moment, false, "ww")
	w.keep(saveEvery-moment-1, false, "")
	w.keep(1, false, "s")
	w.keep(saveEvery, false, "")

	// A loss is saved at once too, and needs no sync.
	w.machine.Step(w.now, agent.Facts{Batch: &record.Batch{Lost: true}})
	w.keep(0, true, "w")
	w.keep(0, false, "")
	w.expectLogged()
}

func TestAFailedWriteIsLoggedOnceAndTriedAgainEachSecond(t *testing.T) {
	w := newWatched(t)
	w.failing = "w"
	w.stage(w.entries(1)...)
	w.keep(0, false, "ww")
	w.keep(saveEvery-1, false, "")
	w.keep(1, false, "w")
	w.expectLogged("facts cannot be stored")
	// A finding does not wait.
	w.stageTear(1)
	w.keep(moment, false, "ww")
	w.failing = ""
	w.keep(saveEvery, false, "ws")
	if w.expectLogged("can be written again"); len(w.store.Problems()) > 0 {
		t.Errorf("the problems are %q", w.store.Problems())
	}
}

func TestAFailedCompactionIsLoggedOnceAndBacksOff(t *testing.T) {
	w := newWatched(t)
	for range 2 {
		w.failing = "c"
		for len(w.store.Problems()) == 0 {
			w.work(1)
		}
		var waits []time.Duration
		for last := w.now; len(waits) < 5 && w.now < last+patience; {
			w.calls = ""
			if w.wait(time.Second / 4); strings.Contains(w.calls, "c") {
				waits, last = append(waits, (w.now-last)/time.Second), w.now
			}
		}
		if !slices.Equal(waits, []time.Duration{1, 2, 4, 8, 8}) {
			t.Errorf("it waits %d seconds", waits)
		}
		w.failing = ""
		w.wait(patience)
		w.work(100)
		w.expectLogged("cannot be compacted", "has been compacted")
	}
}

func TestANewMachineIsSavedAndStartsTheTimersAnew(t *testing.T) {
	w := newWatched(t)
	w.work(1)
	w.wait(time.Minute)
	w.work(1)
	w.wait(time.Second / 4)
	w.calls = ""
	w.boot(journal.Contents{Facts: w.machine.Member().Record(), Memo: journal.MemoOf(w.machine.State)})
	if w.calls != "w" || w.store.nextSave != 0 {
		t.Errorf("the calls are %q, and the next save is at %v", w.calls, w.store.nextSave)
	}
}

func TestDamageIsLoggedAndStaysAProblem(t *testing.T) {
	w := newWatched(t)
	w.check(w.stop())
	w.check(w.disk.Start().Remove("data/00000001.journal"))
	w.expectLogged()
	w.start()
	if w.expectLogged("the journal is damaged"); len(w.store.Problems()) != 1 || !strings.Contains(w.store.Problems()[0], "is missing") {
		t.Errorf("the problems are %q", w.store.Problems())
	}
}
