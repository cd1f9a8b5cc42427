// Package journal keeps an agent's record and findings in a directory, so that
// they outlive the process. It holds digests, never values.
//
// A journal is one file. It opens with a snapshot of the record, and batches of
// facts are then appended with one write, which is enough to survive a kill. When
// the file has doubled, the next one is begun from a new snapshot.
//
// Whatever may have been lost is admitted: [Contents] then says that proposals
// are missing, so that their absence raises no alarm. docs/journal.md gives the format.
package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

// Config says where a journal is, and whose.
type Config struct {
	Dir      string
	Identity Identity
	Keeping  record.Config
	// Synchronous says that no proposal is submitted before its Commit has returned.
	// Without that promise every restart may have lost some.
	Synchronous bool
	Logger      *slog.Logger
	// Disk is the real one if it is nil.
	Disk disk.Disk
	// Slack is how many bytes a file may grow, beyond doubling, before it is compacted.
	// Zero means 4 MiB. A simulation sets less, so that small journals are compacted too.
	Slack int64
}

// Identity is what must not change while facts are kept.
type Identity struct {
	ID, Cluster string
	Incarnation uint64
	Digest      digest.Algorithm
}

// Memo is all that an agent keeps besides its facts. The latest replaces the others.
type Memo struct {
	agent.Memory
	// Log is the one that the memo is of.
	Log agent.Log
	// RecordID tells this record from any other of the same agent.
	RecordID uint64
	// Retention is the setting under which the proposals that follow were kept.
	Retention int
	// Forgotten is what the memory has accounted for. Replay evicts that and no more.
	Forgotten [record.LaneCount]slots.Mark
	// Remnants is what those evictions left. Replay cannot work that out: it
	// takes in a late row that the agent refused. It puts them in the record.
	Remnants []record.Remnant
}

// MemoOf gives all that an agent keeps besides its facts.
func MemoOf(state *agent.State) Memo {
	facts := state.Member().Record()
	memo := Memo{Memory: state.Memory(), Log: state.Config().Log, RecordID: state.Config().RecordID, Retention: facts.Retention()}
	for id, lane := range facts.Lanes() {
		memo.Forgotten[id] = lane.Forgotten()
	}
	memo.Remnants = facts.Remnants()
	return memo
}

// Contents is what a journal held when it was opened.
type Contents struct {
	// Facts and Memo are those of the log with no name.
	Facts *record.Record
	Memo
	// Named has the others, with only these two fields.
	Named   map[string]*Contents
	Catalog logs.Catalog
	// Damage says what could not be read, or is empty.
	Damage string
}

const defaultSlack = 4 << 20

// Journal is an open journal. It is not safe for concurrent use.
type Journal struct {
	config Config
	folder folder
	lock   io.Closer
	seed   uint32

	file   disk.File
	number uint64
	// size is where the next block goes, and base is the size of the snapshot.
	size, base int64
	// sealed says that the folder's seal is in place.
	sealed bool
	// vouched is each log's slot up to which the entries' marks have been written, and vouching what the next Save adds.
	vouched, vouching map[string]slots.Mark
	// catalog goes into every snapshot.
	catalog logs.Catalog

	// These four last until a compaction succeeds. stuck is why the last one failed.
	stuck error
	// cramped says that a write has found no room, and overgrown that a batch would have
	// passed the ceiling. A journal is overgrown only if it is stuck.
	cramped, overgrown bool
	// unrepaired says that the file is damaged, so that the ones before it are still needed.
	unrepaired bool

	// buffer is the next block. Between calls it is empty, or holds what is staged.
	buffer []byte
	// current is the log that the buffer's next item would be about.
	current agent.Log
	syncing disk.Tasks
}

// Stage keeps a log's batch for the next Commit, which must come before any other call but Stage.
func (j *Journal) Stage(log agent.Log, batch *record.Batch) {
	j.about(log)
	j.buffer = appendBatch(j.buffer, batch)
}

// Staged reports whether there is anything to commit.
func (j *Journal) Staged() bool { return len(j.buffer) > 0 }

// Commit adds the staged batches, all or none. Either way they are no longer staged.
func (j *Journal) Commit() error {
	if !j.Staged() {
		return nil
	}
	if j.overgrown || j.stuck != nil && j.size+int64(len(j.buffer)) > j.ceiling(j.base) {
		j.buffer, j.overgrown = nil, true
		return j.fail(fmt.Errorf("it may not grow until it has been compacted: %w", j.stuck))
	}
	return j.write()
}

// Prepare has the Save that must follow add one more memo.
func (j *Journal) Prepare(memo *Memo, log *record.Lane, through slots.Mark) {
	vouched := j.vouched[memo.Log.Name]
	j.about(memo.Log)
	j.buffer, j.vouching[memo.Log.Name] = appendVouched(appendRetracted(appendMemo(j.buffer, memo), log), log, vouched, through), vouched.Max(through)
}

// Save adds a memo, and which of the log's entries up to a slot have been vouched for. With it goes
// all that is prepared, or none. Every log is owed one after Open, and one whose facts
// could not be written is owed another, before the next Stage.
func (j *Journal) Save(memo *Memo, log *record.Lane, through slots.Mark) error {
	j.Prepare(memo, log, through)
	vouching := j.vouching
	j.vouching = map[string]slots.Mark{}
	if err := j.write(); err != nil {
		return err
	}
	maps.Copy(j.vouched, vouching)
	if j.config.Synchronous && !j.sealed {
		// Without the seal the next run only trusts less than it could.
		j.sealed = j.folder.seal(j.folder.runningSeal()) == nil
	}
	return nil
}

// Sync starts to move what is written to the disk, and does not wait.
func (j *Journal) Sync() {
	file := j.file
	j.syncing.Go(func() { j.sync(file) })
}

// Flush is Sync, but waits.
func (j *Journal) Flush() {
	j.Sync()
	j.syncing.Wait()
}

// Close moves everything to the disk, and lets go of the directory.
func (j *Journal) Close() error {
	j.syncing.Wait()
	err := errors.Join(j.file.Sync(), j.file.Close())
	if err == nil && j.sealed {
		err = j.folder.seal(closedSeal(j.number, j.size))
	}
	if err = errors.Join(err, j.lock.Close()); err != nil {
		return fmt.Errorf("cannot close the journal: %w", err)
	}
	return nil
}

func (j *Journal) write() error {
	block := endBlock(j.buffer, j.seed)
	if j.buffer = j.buffer[:0]; cap(j.buffer) > defaultSlack {
		j.buffer = nil
	}
	_, err := j.file.WriteAt(block, j.size)
	if noRoom(err) {
		j.dropOlder()
		j.dropDamaged()
		_, err = j.file.WriteAt(block, j.size)
	}
	if err != nil {
		// The open file knows only the name that it had before its snapshot was whole.
		if named, is := errors.AsType[*fs.PathError](err); is {
			named.Path = j.folder.file(j.number)
		}
		j.cramped = j.cramped || noRoom(err)
		return j.fail(err)
	}
	j.size += int64(len(block))
	return nil
}

// fail undoes a write, and admits that the journal lacks it.
func (j *Journal) fail(cause error) error {
	// Neither of these needs space. If they fail too, the next run finds damage.
	j.sealed = false
	_, _ = j.folder.unseal(), j.file.Truncate(j.size)
	return fmt.Errorf("cannot write the journal: %w", cause)
}

func (j *Journal) sync(file disk.File) bool {
	err := file.Sync()
	if err != nil && !errors.Is(err, fs.ErrClosed) {
		j.config.Logger.Error("cannot move the journal to the disk", "error", err)
	}
	return err == nil
}
