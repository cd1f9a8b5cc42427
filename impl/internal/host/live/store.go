package live

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

const (
	// saveEvery paces the checkpoints that only note progress, and those that are being tried again.
	saveEvery = time.Second
	// compactRetry is how long a failed compaction waits.
	compactRetry = 30 * time.Second
)

// store keeps a journal level with a machine. Without a journal it does nothing.
type store struct {
	journal *journal.Journal
	logger  *slog.Logger
	// lost tells the machine that facts could not be stored.
	lost func()

	// What the last checkpoint held.
	revision uint64
	gaps     rounds.Gaps
	through  slots.Mark
	// unsynced says that some findings may not have reached the disk.
	unsynced bool

	nextSave, nextSync, nextCompaction time.Duration
	// damage was found at the start. The failures last until the same thing succeeds.
	damage                       string
	writeFailure, compactFailure error
}

func (s *store) open(config Config) (contents journal.Contents, err error) {
	s.logger = config.Logger
	if config.Journal.Dir == "" {
		return journal.Contents{Facts: record.New(config.Keeping), Checkpoint: journal.Checkpoint{RecordID: rand.Uint64()}}, nil
	}
	config.Journal.Keeping, config.Journal.Logger = config.Keeping, config.Logger
	if s.journal, contents, err = journal.Open(config.Journal); contents.Damage != "" {
		s.damage = contents.Damage
		s.logger.Error("the journal is damaged", "cause", s.damage)
	}
	return contents, err
}

// follow turns to a new machine.
func (s *store) follow(machine *agent.Machine) {
	s.nextSave, s.nextSync, s.nextCompaction = 0, 0, 0
	s.save(machine)
}

// append stores a batch now.
func (s *store) append(machine *agent.Machine, batch *record.Batch) error {
	if err := s.stage(machine, batch); err != nil {
		return err
	}
	return s.commit()
}

// stage has the next commit store a batch.
func (s *store) stage(machine *agent.Machine, batch *record.Batch) error {
	if s.journal == nil || batch.IsEmpty() {
		return nil
	}
	if s.owed() {
		s.save(machine)
	}
	if s.owed() {
		return s.lose()
	}
	s.journal.Stage(batch)
	return nil
}

func (s *store) commit() error {
	if s.journal == nil || !s.journal.Staged() {
		return nil
	}
	if s.note(s.journal.Commit()); s.owed() {
		return s.lose()
	}
	return nil
}

// lose counts what cannot be stored as lost, since its sender may go on without it.
func (s *store) lose() error {
	s.lost()
	return fmt.Errorf("%w: %w", ErrStorage, s.writeFailure)
}

// keep writes whatever the machine's last event calls for. After a quiet one, in
// which the agent told nobody of its facts, they may stay staged.
func (s *store) keep(machine *agent.Machine, now time.Duration, quiet bool) {
	member := machine.Member()
	found := machine.Revision() != s.revision
	changed := found || member.Gaps() != s.gaps
	if s.journal == nil || quiet && !changed {
		return
	}
	_ = s.commit()
	urgent := !s.owed() && changed
	if urgent || now >= s.nextSave && (s.owed() || member.Through() != s.through) {
		s.save(machine)
		s.nextSave, s.unsynced = now+saveEvery, s.unsynced || found
	}
	// Findings should survive a power cut too.
	if s.unsynced && now >= s.nextSync {
		s.journal.Sync()
		s.nextSync, s.unsynced = now+saveEvery, false
	}
	if !s.owed() && s.journal.Bloated() && now >= s.nextCompaction {
		if s.compactFailure = s.journal.Compact(member.Record(), new(journal.CheckpointOf(machine.State))); s.compactFailure != nil {
			s.logger.Error("the journal cannot be compacted, and goes on growing", "error", s.compactFailure)
			s.nextCompaction = now + compactRetry
		}
	}
}

func (s *store) save(machine *agent.Machine) {
	if s.journal == nil {
		return
	}
	_ = s.commit()
	member := machine.Member()
	s.revision, s.gaps, s.through = machine.Revision(), member.Gaps(), member.Through()
	s.note(s.journal.Save(new(journal.CheckpointOf(machine.State)), &member.Record().Log, s.through))
}

// owed reports whether a write has failed, so that a checkpoint must come before any fact.
func (s *store) owed() bool { return s.writeFailure != nil }

func (s *store) note(err error) {
	switch {
	case err != nil && s.writeFailure == nil:
		s.logger.Error("facts cannot be stored, and count as lost", "error", err)
	case err == nil && s.writeFailure != nil:
		s.logger.Info("the journal can be written again")
	}
	s.writeFailure = err
}

func (s *store) problems() (problems []string) {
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

func (s *store) close() error {
	if s.journal == nil {
		return nil
	}
	return s.journal.Close()
}
