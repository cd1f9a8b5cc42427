package journal

import (
	"bytes"
	"errors"
	"syscall"
)

// A compaction needs room for a snapshot beside the file that it replaces. A file that
// took that room could never be replaced, so two things keep the way open:
//
//   - While compactions fail, the file takes facts only up to its ceiling.
//   - A file that is far above the ceiling all the same is cut. One very large batch
//     can make it so, or a lower retention, or a release that had no ceiling.

// ceiling is how large a file may be that begins with a snapshot of some size.
// With the next snapshot, that is within the bound in docs/journal.md.
func (j *Journal) ceiling(snapshot int64) int64 { return 2 * (snapshot + j.config.Slack) }

// Overgrown reports whether every Commit will fail until a Compact has succeeded.
func (j *Journal) Overgrown() bool { return j.overgrown }

func noRoom(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// dropDamaged gives up the copy of a damaged file, and reports whether there was one.
func (j *Journal) dropDamaged() bool {
	kept := j.folder.path(damagedName)
	if j.folder.Remove(kept) != nil {
		return false
	}
	j.config.Logger.Warn("the copy of a damaged journal is deleted, to make room", "file", kept)
	return true
}

// scar stands where a file was cut. It is as long as a block's header and is not a valid
// one, so every release that reads the file finds damage, and admits to a loss.
const scar = "cut for room"

// cut takes enough off the end of the largest file for a snapshot to fit, and reports
// whether it did. Until that snapshot is written, the facts that were there are only in memory.
//
// It leaves at least a ceiling's worth. A disk that has less room than that is
// full of something else, which might well take whatever is freed.
func (j *Journal) cut(failed attempt, whole []*Contents) bool {
	memos := bytes.NewBufferString(scar)
	s := snapshot{output: memos, seed: j.seed, block: beginBlock(nil)}
	s.memos(&j.catalog, whole)
	s.flush(j.seed)
	ending := memos.Bytes()
	// The margin is for the file system's own needs.
	excess := failed.size - failed.written + int64(len(ending)) + j.config.Slack/4
	number, size, total := j.largest()
	if total-excess < j.ceiling(failed.size) || size <= excess {
		return false
	}
	j.config.Logger.Warn("the journal has left no room for a snapshot, and its end is cut off until one is written", "file", j.folder.file(number))
	err := j.endAt(number, size-excess, ending)
	if err != nil {
		j.config.Logger.Error("the journal cannot be cut", "error", err)
	}
	return err == nil
}

// largest finds the largest of the journal's files, and the size of them all.
func (j *Journal) largest() (number uint64, size, total int64) {
	number, size, total = j.number, j.size, j.size
	for older, data := range j.folder.before(j.number) {
		if total += int64(len(data)); int64(len(data)) > size {
			number, size = older, int64(len(data))
		}
	}
	return number, size, total
}

// endAt keeps a file's blocks up to an offset, and puts an ending in place of the rest.
func (j *Journal) endAt(number uint64, offset int64, ending []byte) error {
	data, err := j.folder.Read(j.folder.file(number))
	if err != nil {
		return err
	}
	file, err := j.folder.Open(j.folder.file(number))
	if err != nil {
		return err
	}
	offset = int64(lastBoundary(data, j.seed, int(offset)))
	// Overwriting takes no room. The scar and the findings are on the disk before the rest goes.
	if _, err = file.WriteAt(ending, offset); err == nil {
		err = file.Sync()
	}
	end := offset + int64(len(ending))
	if err == nil {
		err = file.Truncate(end)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	if number == j.number {
		j.size = end
	}
	// Some file systems free the blocks only at a sync.
	return errors.Join(file.Sync(), file.Close())
}
