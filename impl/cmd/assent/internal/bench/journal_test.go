package bench

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

// BenchmarkJournal is why the journal is not kept in a storage library. bbolt gets every advantage:
// no flush, no free list on disk, nothing to encode, and one key for a whole batch.
// An agent writes a batch of about 250 for each round under load, and of 1 for a lone request.
func BenchmarkJournal(b *testing.B) {
	for _, size := range []int{1, 250} {
		batch := &record.Batch{Facts: make([]record.Fact, size)}
		for i := range batch.Facts {
			batch.Facts[i] = record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: 1<<20 + uint64(i), Tag: 3}}
		}
		perFact := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed())/float64(b.N*size), "ns/fact") }
		b.Run(fmt.Sprintf("batch=%d/with=assent", size), func(b *testing.B) { writeToJournal(b, batch); perFact(b) })
		b.Run(fmt.Sprintf("batch=%d/with=bbolt", size), func(b *testing.B) { writeToBolt(b, journalBytes(b, batch)); perFact(b) })
	}
}

func noError(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

func openJournal(b *testing.B, dir string) *journal.Journal {
	j, contents, err := journal.Open(journal.Config{
		Dir: dir, Identity: journal.Identity{ID: "a", Cluster: "orders", Incarnation: 1}, Synchronous: true,
		Keeping: record.Config{Retention: 40, Once: true}, Logger: slog.New(slog.DiscardHandler),
	})
	noError(b, err)
	noError(b, j.Save(&contents.Memo, &contents.Facts.Log, contents.Facts.Log.High()))
	return j
}

func writeToJournal(b *testing.B, batch *record.Batch) {
	dir := b.TempDir()
	j := openJournal(b, dir)
	for b.Loop() {
		j.Stage(agent.Log{}, batch)
		if noError(b, j.Commit()); j.Overgrown() {
			b.StopTimer()
			noError(b, errors.Join(j.Close(), os.RemoveAll(dir)))
			j = openJournal(b, dir)
			b.StartTimer()
		}
	}
	noError(b, j.Close())
}

// journalBytes gives what a batch adds to a journal.
func journalBytes(b *testing.B, batch *record.Batch) []byte {
	dir := b.TempDir()
	j := openJournal(b, dir)
	read := func() []byte {
		files, err := filepath.Glob(filepath.Join(dir, "*.journal"))
		noError(b, err)
		content, err := os.ReadFile(files[0])
		noError(b, err)
		return content
	}
	before := len(read())
	j.Stage(agent.Log{}, batch)
	noError(b, j.Commit())
	added := read()[before:]
	if noError(b, j.Close()); len(added) < len(batch.Facts) {
		b.Fatalf("%d facts added only %d bytes", len(batch.Facts), len(added))
	}
	return added
}

func writeToBolt(b *testing.B, value []byte) {
	db, err := bolt.Open(filepath.Join(b.TempDir(), "db"), 0o600, &bolt.Options{NoSync: true, NoGrowSync: true, NoFreelistSync: true})
	noError(b, err)
	for key := uint64(0); b.Loop(); key++ {
		noError(b, db.Update(func(tx *bolt.Tx) error {
			bucket, err := tx.CreateBucketIfNotExists([]byte("batches"))
			if err != nil {
				return err
			}
			bucket.FillPercent = 1
			return bucket.Put(binary.BigEndian.AppendUint64(nil, key), value)
		}))
	}
	noError(b, db.Close())
}
