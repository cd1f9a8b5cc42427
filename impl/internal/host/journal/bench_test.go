package journal

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/assent-go/assent/impl/core/record"
)

// BenchmarkJournal is why the journal is not kept in a storage library. bbolt gets
// every advantage: no flush, no free list on disk, and one key for a whole batch.
// An agent writes a batch of about 250 for each round under load, and of 1 for a lone request.
func BenchmarkJournal(b *testing.B) {
	for _, size := range []int{1, 250} {
		batch := &record.Batch{Facts: make([]record.Fact, size)}
		for i := range batch.Facts {
			batch.Facts[i] = record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: 1<<20 + uint64(i), Tag: 3}}
		}
		perFact := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed())/float64(b.N*size), "ns/fact") }
		b.Run(fmt.Sprintf("batch=%d/with=assent", size), func(b *testing.B) {
			w := open(b, configIn(b.TempDir()))
			for b.Loop() {
				if check(b, w.add(batch)); w.size > 64<<20 {
					w.size = 0
					check(b, w.file.Truncate(0))
				}
			}
			perFact(b)
			w.kill()
		})
		b.Run(fmt.Sprintf("batch=%d/with=bbolt", size), func(b *testing.B) {
			db, err := bolt.Open(filepath.Join(b.TempDir(), "db"), 0o600, &bolt.Options{NoSync: true, NoGrowSync: true, NoFreelistSync: true})
			check(b, err)
			var buffer []byte
			for key := uint64(0); b.Loop(); key++ {
				buffer = appendBatch(buffer[:0], batch)
				check(b, db.Update(func(tx *bolt.Tx) error {
					bucket, err := tx.CreateBucketIfNotExists([]byte("batches"))
					if err != nil {
						return err
					}
					bucket.FillPercent = 1
					return bucket.Put(binary.BigEndian.AppendUint64(nil, key), buffer)
				}))
			}
			perFact(b)
			check(b, db.Close())
		})
	}
}
