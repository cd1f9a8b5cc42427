// Package store decides when an agent writes its journal: when to stage facts, commit
// them, save a memo, sync and compact. It has no clock or goroutine of its own, so
// the live agent and the simulator can share it.
//
// A host calls [Open], starts machines on the contents, and calls [Store.Follow]. It gives
// each batch to [Store.Append] or [Store.Stage] before it gives it to a machine. After
// its steps, and before it sends what they ask, it calls [Store.Keep].
package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/disk"
)

const (
	// saveEvery paces the memos that only note progress, and those that are being tried again.
	saveEvery = time.Second
	// A failed compaction waits twice as long each time, from the first of these to the last.
	firstBackOff, lastBackOff = time.Second, 8 * time.Second
)

// ErrStorage is the failure of Append, Stage and Secure.
var ErrStorage = errors.New("the facts could not be stored")

// Store keeps a journal level with the machines of an agent's logs. Without a journal it does nothing.
// It is not safe for concurrent use.
type Store struct {
	journal *journal.Journal
	logger  *slog.Logger
	// lost tells a machine that facts could not be stored.
	lost func(*agent.Machine)

	logs map[string]*tracked
	// Each of these lists the logs that have the flag of its name.
	staged, due, lagging []*tracked
	// retired is the logs whose end is not yet in the journal.
	retired []agent.Log
	// pledged says that a retirement or a change of members may not be on the disk.
	pledged bool
	// cataloged is the revision of the catalog that is.
	catalog   *logs.Catalog
	cataloged uint64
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
// stored it calls lost, which must step that machine with a batch that says Lost.
func Open(config journal.Config, lost func(*agent.Machine)) (*Store, journal.Contents, error) {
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
	return &Store{journal: opened, logger: config.Logger, lost: lost, logs: map[string]*tracked{}, damage: contents.Damage}, contents, nil
}

// Follow turns to new machines, whose time starts at zero: one for each log, with the one that has no name among them.
// The catalog may be nil if there is no other.
func (s *Store) Follow(catalog *logs.Catalog, machines ...*agent.Machine) {
	s.nextSave, s.nextSync, s.nextCompaction = 0, 0, 0
	if s.journal == nil {
		return
	}
	s.catalog, s.cataloged = catalog, 0
	for _, machine := range machines {
		s.demand(s.track(machine))
	}
	s.save()
}

// Report is some facts for a log's machine.
type Report struct {
	Machine *agent.Machine
	Batch   *record.Batch
}

// Append stores some batches now, all or none.
func (s *Store) Append(reports ...Report) (err error) {
	s.introduce(reports...)
	for _, report := range reports {
		err = cmp.Or(s.stage(report), err)
	}
	return cmp.Or(err, s.Commit())
}

// Stage has the next commit store a batch.
func (s *Store) Stage(machine *agent.Machine, batch *record.Batch) error {
	s.introduce(Report{machine, batch})
	return s.stage(Report{machine, batch})
}

func (s *Store) stage(report Report) error {
	if s.journal == nil || report.Batch.IsEmpty() {
		return nil
	}
	log := s.track(report.Machine)
	if s.owed() {
		return s.lose(log)
	}
	if !log.staged {
		log.staged, s.staged = true, append(s.staged, log)
	}
	s.journal.Stage(report.Machine.Config().Log, report.Batch)
	return nil
}

// introduce saves the memos that must come before some facts: after a failure, and for a new machine.
func (s *Store) introduce(reports ...Report) {
	due := false
	for _, report := range reports {
		if s.journal != nil && !report.Batch.IsEmpty() {
			due = s.track(report.Machine).due || s.owed() || due
		}
	}
	if due {
		s.save()
	}
}

// Commit stores what is staged.
func (s *Store) Commit() (err error) {
	if s.journal == nil || !s.journal.Staged() {
		return nil
	}
	s.note(s.journal.Commit())
	for _, log := range s.staged {
		if log.staged = false; s.owed() {
			err = s.lose(log)
		}
	}
	s.staged = s.staged[:0]
	return err
}

// lose counts what cannot be stored as lost, since its sender may go on without it.
func (s *Store) lose(log *tracked) error {
	s.lost(log.machine)
	s.demand(log)
	return fmt.Errorf("%w: %w", ErrStorage, s.writeFailure)
}

// Keep writes whatever the last events of some machines call for. After quiet ones, in
// which the agent told nobody of its facts, those may stay staged.
func (s *Store) Keep(now time.Duration, quiet bool, machines ...*agent.Machine) {
	if s.journal == nil {
		return
	}
	found, changed := s.review(machines)
	if quiet && !changed {
		return
	}
	_ = s.Commit()
	paced := now >= s.nextSave && (s.owed() || len(s.lagging) > 0)
	if paced {
		s.catchUp()
		s.nextSave = now + saveEvery
	}
	if paced || found || changed && !s.owed() {
		s.save()
	}
	if s.journal.Bloated() && now >= s.nextCompaction {
		s.compact(now)
	}
	// Findings should survive a power cut too.
	if s.unsynced && now >= s.nextSync {
		s.journal.Sync()
		s.nextSync, s.unsynced = now+saveEvery, false
	}
}

// compact is tried even when nothing else can be written, since it is what makes room.
func (s *Store) compact(now time.Duration) {
	var whole []*journal.Contents
	for _, name := range slices.Sorted(maps.Keys(s.logs)) {
		machine := s.logs[name].machine
		whole = append(whole, &journal.Contents{Facts: machine.Member().Record(), Memo: journal.MemoOf(machine.State)})
	}
	err := s.journal.Compact(whole[0].Facts, &whole[0].Memo, whole[1:]...)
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
		s.save()
	}
}

// Save writes what is staged, and every memo that is behind. A host calls it before a clean stop.
func (s *Store) Save() {
	if s.journal != nil {
		for _, name := range slices.Sorted(maps.Keys(s.logs)) {
			s.review([]*agent.Machine{s.logs[name].machine})
		}
		s.catchUp()
		s.save()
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
