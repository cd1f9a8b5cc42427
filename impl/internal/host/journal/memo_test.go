package journal

import (
	"errors"
	"strings"
	"syscall"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

type laneMarks = [record.LaneCount]slots.Mark

func TestEveryPartOfAMemoComesBack(t *testing.T) {
	b := newBench(t)
	w, at := open(t, b.config), slots.At
	w.Roster, w.RecordIDs, w.Circuit, w.Findings = []string{"a", "b"}, []uint64{0, 7}, digest.Digest{1}, violation
	w.Cluster = "red"
	w.Gaps = rounds.Gaps{Armed: true, Losing: true, Unchecked: at(1), On: at(2), Given: at(3), Spent: at(4), Doubtful: at(5), Overrun: at(6)}
	w.Closed, w.Forgotten, w.Cleared, w.Retention = laneMarks{at(7), at(8), at(9)}, laneMarks{at(1), {}, at(2)}, []slots.Range{slots.One(3)}, 17
	check(t, errors.Join(w.Save(&w.Memo, &w.Facts.Log, slots.Mark{}), w.Close()))
	_, got, err := Open(b.config)
	check(t, err)
	if diff := gocmp.Diff(w.Memo, got.Memo); diff != "" || got.Facts.Retention() != b.config.Keeping.Retention || got.Facts.States.Forgotten().Set {
		t.Errorf("with a retention of %d (-written +read):\n%s", got.Facts.Retention(), diff)
	}
}

func TestAMemoFromBeforeTheBindingDoesNotUndoIt(t *testing.T) {
	b := newBench(t)
	w := open(t, b.config)
	for _, w.Cluster = range []string{"", "red", ""} {
		w.save()
	}
	check(t, w.Close())
	if got := open(t, b.config).Cluster; got != "red" {
		t.Errorf("the journal is bound to %q", got)
	}
}

func TestOnlyNewsAfterTheLastMemoReopensItsLane(t *testing.T) {
	fact := func(kind record.FactKind, slot uint64) record.Fact {
		return record.Fact{Kind: kind, Decision: record.Decision{Slot: slot}}
	}
	batch := func(log, state, round uint64) *record.Batch {
		return &record.Batch{Facts: []record.Fact{fact(record.Decided, log), fact(record.Stated, state), fact(record.Resumed, 1)}, Rows: []circuit.Row{{Slot: round}}}
	}
	closed := laneMarks{slots.At(9), slots.At(9), slots.At(9)}
	for later, want := range map[*record.Batch]laneMarks{batch(2, 2, 2): closed, batch(4, 5, 6): {slots.At(3), slots.At(4), slots.At(5)}} {
		b := newBench(t)
		w := open(t, b.config)
		w.Closed = closed
		check(t, errors.Join(w.add(batch(2, 2, 2)), w.Save(&w.Memo, &w.Facts.Log, slots.Mark{}), w.add(later), w.Close()))
		if again := open(t, b.config); again.Closed != want || again.Facts.Log.Resumed() != slots.At(1) {
			t.Errorf("after %+v these are closed: %v", later, again.Closed)
		}
	}
}

func TestObservationsForOtherPredicatesAreNotReadBack(t *testing.T) {
	b := newBench(t)
	w := open(t, b.config)
	w.work(1)
	w.Circuit[0]++
	w.save()
	check(t, w.Close())
	if held := open(t, b.config).Facts.Observations.Len(); held > 0 {
		t.Errorf("%d are", held)
	}
}

func TestEachThingIsWrittenOnceAndInFewBytes(t *testing.T) {
	b := newBench(t)
	w := open(t, b.config)
	grows := func(write func()) int64 {
		before := w.size
		write()
		return w.size - before - headerSize
	}
	memo := grows(w.save)
	for _, c := range []struct {
		decision record.Decision
		size     int64
	}{{record.Decision{Slot: 2}, 19}, {record.Decision{Slot: 3, Prev: slots.At(2)}, 19}, {record.Decision{Slot: 5, Prev: slots.At(3)}, 20}} {
		batch := &record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: c.decision}}}
		w.apply(batch)
		w.Facts.Log.First(c.decision.Slot).Vouched = true
		if size := grows(func() { check(t, w.add(batch)) }); size != c.size {
			t.Errorf("%+v takes %d bytes", c.decision, size)
		}
	}
	through := func(slot uint64) int64 {
		return grows(func() { check(t, w.Save(&w.Memo, &w.Facts.Log, slots.At(slot))) }) - memo
	}
	if run, again, gap := through(3), through(3), through(4); run != 3 || again != 0 || gap != 0 {
		t.Errorf("the marks of two slots take %d bytes, and then %d and %d", run, again, gap)
	}
}

func TestOneDamagedByteCostsOnlyABlockOfASnapshot(t *testing.T) {
	const count = 4 * snapshotBlock / 20
	b := newBench(t)
	b.config.Keeping = record.Config{}
	w := open(t, b.config)
	for slot := range uint64(count) {
		w.Facts.Decide(record.Decision{Slot: slot})
	}
	check(t, errors.Join(w.Compact(w.Facts, &w.Memo), w.Close()))
	file, err := b.Open(w.path())
	check(t, err)
	_, err = file.WriteAt([]byte{0xee}, w.size/3)
	check(t, err)
	if lost := count - open(t, b.config).Facts.Log.Len(); lost < count/5 || lost > count/3 {
		t.Errorf("%d of %d slots are lost", lost, count)
	}
}

// The others tell by the ID whether a member still has the record that they knew.
func TestADamagedRecordKeepsItsIDIfItCanBeReadAndElseGetsANewOne(t *testing.T) {
	for _, spared := range []bool{true, false} {
		b := newBench(t)
		w := b.used()
		file, err := b.Open(w.path())
		check(t, err)
		check(t, file.Truncate(map[bool]int64{true: w.size - 1, false: 1}[spared]))
		check(t, file.Close())
		again := open(t, b.config)
		if again.Damage == "" || again.RecordID == 0 || (again.RecordID == w.RecordID) != spared {
			t.Errorf("spared is %v: the ID was %d and is %d, with damage %q", spared, w.RecordID, again.RecordID, again.Damage)
		}
		check(t, again.Close())
	}
}

func TestAWriteThatWasCutShortIsLoggedAndCutOff(t *testing.T) {
	b := newBench(t)
	w := open(t, b.config)
	_, err := w.file.WriteAt([]byte{1, 2, 3}, w.size)
	check(t, err)
	b.restart()
	_, got, err := Open(b.config)
	check(t, err)
	b.expectLogged("bytes=3")
	if data, _ := b.Read(w.path()); int64(len(data)) != w.size || !got.Losing || got.Damage != "" {
		t.Errorf("%d bytes have become %d, with losing %v and the damage %q", w.size, len(data), got.Losing, got.Damage)
	}
}

func TestANewIncarnationBeginsEvenIfOldFilesCannotBeRemoved(t *testing.T) {
	b := newBench(t)
	b.fail("Remove 0000", syscall.EIO)
	w := open(t, b.config)
	w.work(1)
	w.Given = slots.At(5)
	check(t, errors.Join(w.Compact(w.Facts, &w.Memo), w.Compact(w.Facts, &w.Memo), w.Close()))
	b.config.Identity.Incarnation, b.config.Identity.Digest = 2, digest.SHA256
	if again := open(t, b.config); again.Facts.Log.Len() > 0 || again.Spent != w.Given || !strings.HasSuffix(again.path(), "4.journal") {
		t.Errorf("it begins in %s with %+v", again.path(), again.Contents)
	}
}
