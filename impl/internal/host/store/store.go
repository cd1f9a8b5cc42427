// Package store decides when an agent writes its journal: when to stage facts, commit
// them, save a memo, sync and compact. It has no clock or goroutine of its own, so
// the live agent and the simulator can share it.
//
// A host calls [Open], starts a machine on the contents, and calls [Store.Follow]. It gives
// each batch to [Store.Append] or [Store.Stage] before it gives it to the machine. After
// its steps, and before it sends what they ask, it calls [Store.Keep].
package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

const (
	// saveEvery paces the memos that only note progress, and those that are being tried again.
	saveEvery = time.Second
	// A failed compaction waits twice as long each time, from the first of these to the last.
	firstBackOff, lastBackOff = time.Second, 8 * time.Second
)

// ErrStorage is the failure of Append and Stage.
var ErrStorage = errors.New("the facts could not be stored")

// Store keeps a journal level with a machine. Without a journal it does nothing.
// It is not safe for concurrent use.
type Store struct {
	journal *journal.Journal
	logger  *slog.Logger
	// lost tells the machine that facts could not be stored.
	lost func()

	// What the last memo held.
	revision uint64
	gaps     rounds.Gaps
	through  slots.Mark
	// unsaved says that some findings are not in the journal, and unsynced that some
	// which are may not have reached the disk.
	unsaved, unsynced bool

	nextSave, nextSync, nextCompaction time.Duration
	backOff                            time.Duration
	// damage was found at the start. The failures last until the same thing succeeds.
	damage                       string
	writeFailure, compactFailure error
}

// Open opens a journal, or none if the config has no Dir. Whenever facts cannot be
// stored it calls lost, which must step the machine with a batch that says Lost.
func Open(config journal.Config, lost func()) (*Store, journal.Contents, error) {
	if config.Dir == "" {
		fresh := journal.Memo{RecordID: cmp.Or[disk.Disk](config.Disk, disk.Real{}).Random()}
		return &Store{}, journal.Contents{Facts: record.New(config.Keeping), Memo: fresh}, nil
	}
	opened, contents, err := journal.Open(config)
	if err != nil {
		return nil, contents, err
	}
	if contents.Damage != "" {
		config.Logger.Error("the journal is damaged", "cause", contents.Damage)
	}
	return &Store{journal: opened, logger: config.Logger, lost: lost, damage: contents.Damage}, contents, nil
}

// Follow turns to a new machine, whose time starts at zero.
func (s *Store) Follow(machine *agent.Machine) {
	s.nextSave, s.nextSync, s.nextCompaction = 0, 0, 0
	s.Save(machine)
}

// Append stores a batch now.
func (s *Store) Append(machine *agent.Machine, batch *record.Batch) error {
	if err := s.Stage(machine, batch); err != nil {
		return err
	}
	return s.commit()
}

// Stage has the next commit store a batch.
func (s *Store) Stage(machine *agent.Machine, batch *record.Batch) error {
	if s.journal == nil || batch.IsEmpty() {
		return nil
	}
	if s.owed() {
		s.Save(machine)
	}
	if s.owed() {
		return s.lose()
	}
	s.journal.Stage(batch)
	return nil
}

func (s *Store) commit() error {
	if s.journal == nil || !s.journal.Staged() {
		return nil
	}
	if s.note(s.journal.Commit()); s.owed() {
		return s.lose()
	}
	return nil
}

// lose counts what cannot be stored as lost, since its sender may go on without it.
func (s *Store) lose() error {
	s.lost()
	return fmt.Errorf("%w: %w", ErrStorage, s.writeFailure)
}

// Keep writes whatever the machine's last event calls for. After a quiet one, in
// which the agent told nobody of its facts, they may stay staged.
func (s *Store) Keep(machine *agent.Machine, now time.Duration, quiet bool) {
	member := machine.Member()
	found := machine.Revision() != s.revision
	changed := found || member.Gaps() != s.gaps
	if s.journal == nil || quiet && !changed {
		return
	}
	_ = s.commit()
	urgent := found || changed && !s.owed()
	if urgent || now >= s.nextSave && (s.owed() || member.Through() != s.through) {
		s.Save(machine)
		s.nextSave = now + saveEvery
	}
	if s.journal.Bloated() && now >= s.nextCompaction {
		s.compact(machine, now)
	}
	// Findings should survive a power cut too.
	if s.unsynced && now >= s.nextSync {
		s.journal.Sync()
		s.nextSync, s.unsynced = now+saveEvery, false
	}
}

// compact is tried even when nothing else can be written, since it is what makes room.
func (s *Store) compact(machine *agent.Machine, now time.Duration) {
	err := s.journal.Compact(machine.Member().Record(), new(journal.MemoOf(machine.State)))
	switch {
	case err != nil && s.compactFailure == nil:
		s.logger.Error("the journal cannot be compacted, and will be tried again", "error", err)
	case err == nil && s.compactFailure != nil:
		s.logger.Info("the journal has been compacted")
	}
	if s.compactFailure = err; err != nil {
		s.backOff = min(max(2*s.backOff, firstBackOff), lastBackOff)
		s.nextCompaction = now + s.backOff
		return
	}
	if s.backOff = 0; s.owed() {
		s.Save(machine)
	}
}

// Save writes what is staged, and a memo. A host calls it before a clean stop.
func (s *Store) Save(machine *agent.Machine) {
	if s.journal == nil {
		return
	}
	_ = s.commit()
	member := machine.Member()
	s.unsaved = s.unsaved || machine.Revision() != s.revision
	s.revision, s.gaps, s.through = machine.Revision(), member.Gaps(), member.Through()
	// Only a finding is worth making a file larger that is at its ceiling.
	if s.owed() && s.journal.Overgrown() && !s.unsaved {
		return
	}
	if s.note(s.journal.Save(new(journal.MemoOf(machine.State)), &member.Record().Log, s.through)); !s.owed() {
		s.unsaved, s.unsynced = false, s.unsynced || s.unsaved
	}
}

// Flush waits until all that has been written is on the disk.
func (s *Store) Flush() {
	if s.journal != nil {
		s.journal.Flush()
	}
}

// owed reports whether a write has failed, so that a memo must come before any fact.
func (s *Store) owed() bool { return s.writeFailure != nil }

func (s *Store) note(err error) {
	switch {
	case err != nil && s.writeFailure == nil:
		s.logger.Error("facts cannot be stored, and count as lost", "error", err)
	case err == nil && s.writeFailure != nil:
		s.logger.Info("the journal can be written again")
	}
	s.writeFailure = err
}

// Problems says what is wrong with the journal.
func (s *Store) Problems() (problems []string) {
	if s.damage != "" {
		problems = append(problems, "the journal was damaged: "+s.damage)
	}
	for _, failure := range []error{s.writeFailure, s.compactFailure} {
		if failure != nil {
			problems = append(problems, failure.Error())
		}
	}
	return problems
}

// Close moves what is written to the disk, and lets go of the directory.
func (s *Store) Close() error {
	if s.journal == nil {
		return nil
	}
	return s.journal.Close()
}
