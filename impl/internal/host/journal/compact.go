package journal

import (
	"errors"
	"fmt"
	"io"

	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// Bloated reports whether it is time to call Compact: the file has doubled, a
// write has found no room, or the last compaction failed.
func (j *Journal) Bloated() bool {
	return j.size > 2*j.base+j.config.Slack || j.cramped || j.stuck != nil
}

// Compact begins the next file with a snapshot, and makes room for that if it can.
// If it fails, the present file stays in use, and grows only as far as its ceiling.
func (j *Journal) Compact(facts *record.Record, memo *Memo, named ...*Contents) error {
	whole := append([]*Contents{{Facts: facts, Memo: *memo}}, named...)
	j.dropOlder()
	got, err := j.writeNext(whole)
	if noRoom(err) && j.dropDamaged() {
		got, err = j.writeNext(whole)
	}
	if noRoom(err) && j.cut(got, whole) {
		_, err = j.writeNext(whole)
	}
	if j.stuck = err; err == nil {
		j.cramped, j.overgrown, j.unrepaired = false, false, false
	}
	return err
}

// attempt is the size of a snapshot, and how much of it could be written.
type attempt struct{ size, written int64 }

func (j *Journal) writeNext(whole []*Contents) (attempt, error) {
	unfinished := j.folder.path(unfinishedName)
	file, err := j.folder.Create(unfinished)
	output := io.NewOffsetWriter(file, 0)
	// Even without a file this finds the size.
	s := snapshot{output: output, seed: j.seed, err: err}
	if s.write(headOf(j.config.Identity), &j.catalog, whole); err != nil {
		return attempt{size: s.size}, fmt.Errorf("cannot begin a journal file: %w", err)
	}
	if s.err == nil {
		s.err = j.folder.Rename(unfinished, j.folder.file(j.number+1))
	}
	if s.err != nil {
		written, _ := output.Seek(0, io.SeekCurrent)
		return attempt{s.size, written}, fmt.Errorf("cannot write a journal file: %w", errors.Join(s.err, file.Close(), j.folder.Remove(unfinished)))
	}
	j.turnTo(file, s.size)
	return attempt{s.size, s.size}, nil
}

// turnTo goes on in the next file, which holds a snapshot.
func (j *Journal) turnTo(file disk.File, size int64) {
	old, number := j.file, j.number+1
	j.file, j.number, j.size, j.base = file, number, size, size
	j.syncing.Go(func() {
		if old != nil {
			_ = old.Close()
		}
		j.supersede(file, number)
	})
}

// supersede removes the files before one. They are the only copy on the disk until that one is there too.
func (j *Journal) supersede(file disk.File, number uint64) {
	if j.sync(file) && j.folder.sync() == nil {
		j.folder.removeBefore(number)
	}
}

// dropOlder sees the last compaction through. It may still be at work, or a kill
// or a failed sync may have kept it from removing the file before.
func (j *Journal) dropOlder() {
	j.syncing.Wait()
	if numbers, _ := j.folder.numbers(); len(numbers) > 1 && j.file != nil && !j.unrepaired {
		j.supersede(j.file, j.number)
	}
}
