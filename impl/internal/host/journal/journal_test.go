package journal

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func configIn(dir string) Config {
	return Config{
		Dir: dir, Identity: Identity{ID: "a", Cluster: "orders", Incarnation: 1}, Synchronous: true,
		Keeping: record.Config{Retention: 40, Once: true}, Logger: slog.New(slog.DiscardHandler),
	}
}

// writer keeps a record in memory as an agent does, and a journal beside it.
type writer struct {
	testing.TB
	*Journal
	Contents
	random *rand.Rand
	next   uint64
}

func (w *writer) add(batch *record.Batch) error {
	w.Stage(agent.Log{}, batch)
	return w.Commit()
}

func open(t testing.TB, config Config) *writer {
	t.Helper()
	j, contents, err := Open(config)
	check(t, err)
	w := &writer{TB: t, Journal: j, Contents: contents, random: rand.New(rand.NewPCG(1, contents.Facts.Log.High().Slot)), next: contents.Facts.Log.High().Slot}
	w.save()
	return w
}

// save first evicts what is due, as an agent would have.
func (w *writer) save() {
	for id, lane := range w.Facts.Lanes() {
		if through := w.Facts.Surplus(record.LaneID(id)); through.Set {
			w.Facts.Forget(record.LaneID(id), through.Slot)
		}
		w.Forgotten[id], w.Retention = lane.Forgotten(), w.Facts.Retention()
	}
	memo := w.Memo
	memo.Remnants = w.Facts.Remnants()
	check(w, w.Save(&memo, &w.Facts.Log, w.Facts.Log.High()))
}

// kill lets go of the directory as the death of the process would.
func (w *writer) kill() {
	w.syncing.Wait()
	check(w, cmp.Or(w.file.Close(), w.lock.Close()))
}

// work writes some batches of every kind of fact, late and conflicting ones too.
func (w *writer) work(batches int) {
	for range batches {
		var batch record.Batch
		for range 1 + w.random.IntN(4) {
			w.next += 1 + w.random.Uint64N(2)
			decision := record.Decision{Slot: w.next - w.random.Uint64N(min(w.next, 3)), Tag: w.random.Uint64N(2), Internal: w.random.IntN(5) == 0}
			decision.Digest, decision.Prev = digest.Digest{byte(w.random.IntN(200))}, slots.Mark{Slot: decision.Slot - min(decision.Slot, 1+w.random.Uint64N(3)), Set: true}
			batch.Facts = append(batch.Facts, record.Fact{Kind: record.FactKind(max(w.random.IntN(12)-2, 0) / 3), Decision: decision})
		}
		start, value := record.TimeOf(w.random.Int64N(100)-50), digest.Digest{byte(w.random.IntN(200))}
		batch.Operations = []record.Operation{
			{Slot: w.next, Read: true, Start: start, End: start + 9},
			{Slot: w.next - w.next%3, Value: digest.Digest{value[0] % 2}, Start: start * record.Time(value[0]%5/4^1), End: start + 20},
		}
		batch.Facts = append(batch.Facts, record.Fact{Kind: record.Led + record.FactKind(value[0]%2), Decision: record.Decision{Slot: w.next, Digest: value}})
		batch.Rows = []circuit.Row{{Slot: w.next / 4, Cells: []circuit.Cell{circuit.OfNumber(circuit.Sum, int64(w.random.IntN(2)))}}}
		batch.Rows = append(batch.Rows, circuit.Row{Series: 2, Slot: w.next / 2, Cells: []circuit.Cell{circuit.OfRising(0, int64(value[0]))}, Shown: []string{fmt.Sprint(value[0])}})
		check(w, w.add(&batch))
		w.apply(&batch)
	}
}

func (w *writer) apply(batch *record.Batch) {
	for i := range batch.Facts {
		// These memos never say that the agent is armed, so a reject that is read back is paired with nothing.
		if fact := &batch.Facts[i]; fact.Kind == record.Rejected {
			w.Facts.Reject(fact.Digest, true)
		} else {
			w.Facts.Add(fact)
		}
	}
	for _, operation := range batch.Operations {
		w.Facts.Serve(operation)
	}
	for _, row := range batch.Rows {
		w.Facts.Observe(row)
	}
}

// dump lists all that a record holds, a line for each thing.
func dump(facts *record.Record) (lines []string) {
	for id, lane := range facts.Lanes() {
		lines = append(lines, fmt.Sprint("forgotten ", id, lane.Forgotten()))
		for slot := range lane.Within(slots.All) {
			for claim, entry := range lane.At(slot) {
				if !record.LaneID(id).Observes() {
					lines = append(lines, fmt.Sprint("claim ", id, slot, claim, " internal=", entry.Internal, " vouched=", entry.Vouched))
				}
			}
			lines = append(lines, fmt.Sprint("torn ", id, slot, lane.Torn(slots.One(slot))))
		}
		lines = append(lines, fmt.Sprint("empty ", slices.Collect(lane.EmptyWithin(slots.All))))
	}
	for round, row := range facts.Rows() {
		answer := facts.Row(row.Series, round)
		lines = append(lines, fmt.Sprintf("row {%d %v %s}", round, answer.Cells, answer.Trouble))
		if row.Series != 0 {
			lines = append(lines, fmt.Sprint("testimony ", row.Series, round, facts.Testimony(row.Series, round, "a")))
		}
	}
	for _, remnant := range facts.Remnants() {
		lines = append(lines, fmt.Sprint("remnant ", remnant))
	}
	for served := range facts.Timeline.Within(slots.All) {
		lines = append(lines, fmt.Sprint("served ", slices.Collect(served.Operations())))
	}
	lines = append(lines, fmt.Sprint("rejects ", maps.Collect(facts.Rejected(true)), maps.Collect(facts.Rejected(false))))
	lines = append(lines, fmt.Sprint("resumed ", facts.Log.Resumed()))
	return append(lines, fmt.Sprint("proposals ", maps.Collect(facts.Generation(true)), maps.Collect(facts.Generation(false))))
}

func (w *writer) expectSameAs(earlier *writer) {
	w.Helper()
	if diff := gocmp.Diff(dump(earlier.Facts), dump(w.Facts)) + gocmp.Diff(earlier.Findings, w.Findings); diff != "" || w.Damage != "" || w.RecordID != earlier.RecordID {
		w.Fatalf("damage %q, and (-written +read):\n%s", w.Damage, diff)
	}
}

func (w *writer) path() string { return w.folder.file(w.number) }

var violation = finding.Set{Count: 1, Lowest: []finding.Finding{{
	Key: finding.Key{Slot: 7, Kind: spec.Agreement}, Groups: finding.Groups{{Claim: record.Claim{Empty: true}, Nodes: []string{"a"}}},
}}}

func TestRecordComesBackWhole(t *testing.T) {
	config := configIn(t.TempDir())
	w := open(t, config)
	w.Findings = violation.Acknowledge(finding.Acknowledgement{Slots: [record.LaneCount][]slots.Range{{slots.One(3)}, {slots.One(7)}}})
	for turn := range 40 {
		w.work(1 + w.random.IntN(30))
		for slot, entry := range w.Facts.Log.Within(slots.All) {
			entry.Vouched = entry.Vouched || !w.vouched[""].Reaches(slot) && slot%5 > 0
		}
		if w.save(); turn%3 == 0 {
			check(t, w.Compact(w.Facts, &w.Memo))
		}
		if turn%2 == 0 {
			w.kill()
		} else {
			check(t, w.Close())
		}
		again := open(t, config)
		if again.expectSameAs(w); again.Losing && w.folder.runningSeal() != "" {
			t.Fatalf("turn %d: nothing was lost, and it says that something may have been", turn)
		}
		w = again
	}
	if !w.Facts.Log.Forgotten().Set || !w.Facts.HasAged() {
		t.Error("the run never reached the retention")
	}
	check(t, w.Close())
}

func TestARejectIsPairedAgainUnlessAProposalMayBeMissing(t *testing.T) {
	config, x := configIn(t.TempDir()), record.Decision{Digest: digest.Digest{1}}
	attempt := []record.Fact{{Kind: record.Proposed, Decision: x}, {Kind: record.Rejected, Decision: x}}
	w := open(t, config)
	w.Armed = true
	w.save()
	check(t, cmp.Or(w.add(&record.Batch{Facts: attempt}), w.add(&record.Batch{Facts: attempt, Lost: true}), w.Close()))
	// The second time, it comes from a snapshot.
	for range 2 {
		w = open(t, config)
		if got := w.Facts.Rejects(x.Digest); got != (record.Rejects{Paired: 1, Stray: 1}) {
			t.Errorf("the rejects count as %+v", got)
		}
		check(t, cmp.Or(w.Compact(w.Facts, &w.Memo), w.Close()))
	}
}

// A kill can cut the last write short anywhere.
func TestTornTailIsUndone(t *testing.T) {
	config := configIn(t.TempDir())
	w := open(t, config)
	w.work(5)
	whole, acknowledged := w.size, dump(w.Facts)
	w.work(1)
	w.kill()
	data, err := os.ReadFile(w.path())
	check(t, err)
	for size := whole + 1; size < int64(len(data)); size++ {
		check(t, os.WriteFile(w.path(), data[:size], 0o600))
		again := open(t, config)
		if diff := gocmp.Diff(acknowledged, dump(again.Facts)); diff != "" || again.Damage != "" {
			t.Fatalf("cut at %d: damage %q, and\n%s", size, again.Damage, diff)
		}
		again.work(1)
		again.kill()
		last := open(t, config)
		last.expectSameAs(again)
		last.kill()
	}
}

func TestEveryDamagedByteIsReportedAndInventsNothing(t *testing.T) {
	config := configIn(t.TempDir())
	config.Keeping.Retention = 0
	w := open(t, config)
	w.Findings = violation
	w.work(3)
	check(t, w.Compact(w.Facts, &w.Memo))
	w.work(3)
	check(t, w.Close())
	data, err := os.ReadFile(w.path())
	check(t, err)
	for offset := range data {
		config.Dir = filepath.Join(t.TempDir(), "copy")
		check(t, os.CopyFS(config.Dir, os.DirFS(w.folder.dir)))
		spoilt := slices.Clone(data)
		spoilt[offset] ^= 1 << (offset % 8)
		check(t, os.WriteFile(folder{dir: config.Dir}.file(w.number), spoilt, 0o600))
		again := open(t, config)
		if again.Damage == "" || !again.Losing || !gocmp.Equal(again.Findings, violation) {
			t.Fatalf("byte %d: damage %q, losing %v, findings %v", offset, again.Damage, again.Losing, again.Findings)
		}
		for slot := range again.Facts.Log.Within(slots.All) {
			for _, claim := range again.Facts.Log.Claims(slot) {
				if !slices.Contains(w.Facts.Log.Claims(slot), claim) {
					t.Fatalf("byte %d: slot %d now holds %v", offset, slot, claim)
				}
			}
		}
		check(t, again.Close())
		if offset%50 == 0 {
			repaired := open(t, config)
			repaired.expectSameAs(again)
			check(t, repaired.Close())
		}
	}
}

func TestWhatMayHaveBeenLostIsAdmitted(t *testing.T) {
	for name, c := range map[string]struct {
		mishap func(w *writer)
		damage string
	}{
		"the machine went down": {mishap: func(w *writer) {
			w.kill()
			check(w, w.folder.seal("running another boot\n"))
		}},
		"a write failed": {mishap: func(w *writer) {
			check(w, w.file.Close())
			if w.add(&record.Batch{Lost: true}) == nil {
				w.Fatal("a closed file took a write")
			}
			check(w, w.lock.Close())
		}},
		"the node said so": {mishap: func(w *writer) { check(w, cmp.Or(w.add(&record.Batch{Lost: true}), w.Close())) }},
		"proposals did not wait for the journal": {mishap: func(w *writer) {
			check(w, w.Close())
			config := w.config
			config.Synchronous = false
			check(w, open(w, config).Close())
		}},
		"the end was cut off between blocks": {damage: "lost its end", mishap: func(w *writer) {
			size := w.size
			w.work(1)
			check(w, cmp.Or(w.Close(), os.Truncate(w.path(), size)))
		}},
		"the file was emptied": {damage: "lost its end", mishap: func(w *writer) {
			w.kill()
			check(w, os.Truncate(w.path(), 0))
		}},
		"the file was deleted": {damage: "missing", mishap: func(w *writer) { check(w, cmp.Or(w.Close(), os.Remove(w.path()))) }},
	} {
		t.Run(name, func(t *testing.T) {
			config := configIn(t.TempDir())
			w := open(t, config)
			w.work(3)
			c.mishap(w)
			again := open(t, config)
			if !again.Losing || !strings.Contains(again.Damage, c.damage) || c.damage == "" && again.Damage != "" {
				t.Errorf("losing is %v, and the damage %q", again.Losing, again.Damage)
			}
			check(t, again.Close())
		})
	}
}

func TestFileBeforeMakesUpForASnapshotThatNeverReachedTheDisk(t *testing.T) {
	config := configIn(t.TempDir())
	w := open(t, config)
	w.work(10)
	before := w.path()
	data, err := os.ReadFile(before)
	check(t, err)
	check(t, w.Compact(w.Facts, &w.Memo))
	w.kill()
	check(t, cmp.Or(os.WriteFile(before, data, 0o600), os.Truncate(w.path(), 0)))
	again := open(t, config)
	if again.Facts.Log.Len() != w.Facts.Log.Len() || again.RecordID != w.RecordID {
		t.Errorf("%d of %d slots are back", again.Facts.Log.Len(), w.Facts.Log.Len())
	}
	check(t, again.Close())
}

func TestDirectoryBelongsToOneAgent(t *testing.T) {
	config := configIn(t.TempDir())
	w := open(t, config)
	w.work(3)
	refused := func(want string, change func(*Identity)) {
		t.Helper()
		other := config
		change(&other.Identity)
		if _, _, err := Open(other); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	refused("in use by another agent", func(*Identity) {})
	check(t, w.Close())
	refused(`belongs to agent "a"`, func(i *Identity) { i.ID = "b" })
	refused(`belongs to cluster "orders"`, func(i *Identity) { i.Cluster = "" })
	refused("later than 0", func(i *Identity) { i.Incarnation = 0 })
	refused("needs a new incarnation", func(i *Identity) { i.Digest = digest.SHA256 })
	again := open(t, config)
	again.expectSameAs(w)
	check(t, again.Close())

	config.Identity.Incarnation++
	reborn := open(t, config)
	if _, err := os.Stat(reborn.folder.path("incarnation-1.old")); err != nil || reborn.Facts.Log.Len() > 0 || reborn.Losing || reborn.Damage != "" {
		t.Errorf("a new incarnation starts with %+v, and the old one's file: %v", reborn.Contents, err)
	}
	check(t, reborn.Close())

	later := head{magic: magic, version: formatVersion + 1}
	check(t, os.WriteFile(reborn.path(), endBlock(later.appendTo(beginBlock(nil)), headSeed), 0o600))
	refused("version 3", func(*Identity) {})
}

func TestDiskIsBounded(t *testing.T) {
	config := configIn(t.TempDir())
	config.Keeping = record.Config{Retention: 1000}
	w := open(t, config)
	batch := record.Batch{Facts: make([]record.Fact, 1000)}
	for turn := range uint64(1000) {
		for i := range batch.Facts {
			slot := turn*1000 + uint64(i)
			batch.Facts[i] = record.Fact{Kind: record.FactKind(i % 2), Decision: record.Decision{Slot: slot, Digest: digest.Digest{byte(slot), byte(slot >> 8), byte(slot >> 16)}}}
		}
		check(t, w.add(&batch))
		w.apply(&batch)
		if w.save(); w.Bloated() {
			check(t, w.Compact(w.Facts, &w.Memo))
		}
	}
	check(t, w.Close())
	if numbers, _ := w.folder.numbers(); len(numbers) != 1 || numbers[0] < 4 || w.size > defaultSlack+200*1000 {
		t.Errorf("the files are %v, and the last takes %d bytes", numbers, w.size)
	}
}

// The directories in testdata must open in every release. Each comes with what its record held.
// WRITE_FORMAT=1 writes that of the present format.
func TestEveryFormatOpens(t *testing.T) {
	inTheLog := violation.Acknowledge(finding.Acknowledgement{Slots: [record.LaneCount][]slots.Range{{slots.One(3)}}})
	if present := fmt.Sprint("testdata/format-", formatVersion); os.Getenv("WRITE_FORMAT") != "" {
		w := open(t, configIn(present))
		w.Findings, w.Roster, w.Cluster = inTheLog, []string{"a", "b"}, "red"
		w.save()
		w.work(100)
		w.Facts.Resume(200)
		w.save()
		check(t, w.Compact(w.Facts, &w.Memo))
		w.work(10)
		w.save()
		check(t, cmp.Or(w.Close(), os.WriteFile(present+".txt", []byte(strings.Join(dump(w.Facts), "\n")), 0o600)))
	}
	for version := oldestVersion; version <= formatVersion; version++ {
		config, stored := configIn(t.TempDir()), fmt.Sprint("testdata/format-", version)
		want, err := os.ReadFile(stored + ".txt")
		check(t, cmp.Or(err, os.CopyFS(config.Dir, os.DirFS(stored))))
		// The second time, it has been written anew in the present format.
		for range 2 {
			j, got, err := Open(config)
			check(t, err)
			if bound := map[int]string{2: "red"}[version]; got.Cluster != bound {
				t.Errorf("format %d is bound to %q, want %q", version, got.Cluster, bound)
			}
			// Format 1 does not say what was evicted since its snapshot, so a little more comes back.
			lines := dump(got.Facts)
			for line := range strings.SplitSeq(string(want), "\n") {
				if !slices.Contains(lines, line) && (version > 1 || !isWithin(line, got.Facts)) {
					t.Errorf("format %d: the record lacks %s", version, line)
				}
			}
			if diff := gocmp.Diff(inTheLog.Lowest, got.Findings.Lowest); diff != "" || !got.Findings.IsAcknowledged(record.Log, 3) || got.Damage != "" || got.Losing {
				t.Errorf("format %d: damage %q, losing %v, %+v and\n%s", version, got.Damage, got.Losing, got.Findings.Acknowledged, diff)
			}
			got.Remnants = got.Facts.Remnants()
			check(t, cmp.Or(j.Save(&got.Memo, &got.Facts.Log, slots.Mark{}), j.Close()))
			data, err := os.ReadFile(j.folder.file(j.number))
			if h, _ := readHead(data); err != nil || h.version != formatVersion {
				t.Errorf("format %d: the file is left at version %d: %v", version, h.version, err)
			}
		}
	}
}

// isWithin reports whether a record holds at least what a line of a dump lists.
func isWithin(line string, facts *record.Record) bool {
	var id, first, last uint64
	if _, err := fmt.Sscanf(line, "forgotten %d %d", &id, &last); err == nil {
		return !slots.At(last).Less(facts.Lanes()[id].Forgotten())
	}
	for _, listed := range regexp.MustCompile(`slots? \d+( to \d+)?|[0-9a-f]{32}:\d+`).FindAllString(line, -1) {
		var value []byte
		if found, _ := fmt.Sscanf(strings.Replace(listed, "slots", "slot", 1), "slot %d to %d", &first, &last); found > 0 {
			if r := (slots.Range{Lo: first, Hi: max(first, last)}); !slices.Contains(slices.Collect(facts.Log.EmptyWithin(r)), r) {
				return false
			}
		} else if _, err := fmt.Sscanf(listed, "%x:%d", &value, &first); err != nil || facts.Proposals(digest.Digest(value)) < first {
			return false
		}
	}
	return strings.HasPrefix(line, "empty") || strings.HasPrefix(line, "proposals")
}
