package store

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

// tracked is how far the journal is behind one log.
type tracked struct {
	machine *agent.Machine
	// What the last memo that was tried held.
	revision uint64
	gaps     rounds.Gaps
	through  slots.Mark
	// staged: the next commit has facts of it. due: the next save must have
	// its memo. lagging: it has made progress that no memo has.
	staged, due, lagging bool
}

// track finds a machine's log. A machine that is new is due a memo, which holds what it knows of losses.
func (s *Store) track(machine *agent.Machine) *tracked {
	name := machine.Config().Log.Name
	log := s.logs[name]
	if log == nil {
		log = &tracked{}
		s.logs[name] = log
	}
	if log.machine != machine {
		if log.machine != nil && log.machine.Config().Log.Members != nil {
			s.pledged = s.pledged || !slices.Equal(log.machine.Config().Log.Members, machine.Config().Log.Members)
		}
		log.machine = machine
		s.demand(log)
	}
	return log
}

// Retire lets go of a machine's log. Secure must follow.
func (s *Store) Retire(machine *agent.Machine) {
	if s.journal == nil {
		return
	}
	_ = s.Commit()
	gone := s.logs[machine.Config().Log.Name]
	isGone := func(log *tracked) bool { return log == gone }
	s.due, s.lagging = slices.DeleteFunc(s.due, isGone), slices.DeleteFunc(s.lagging, isGone)
	delete(s.logs, machine.Config().Log.Name)
	s.retired, s.pledged = append(s.retired, machine.Config().Log), true
}

// Secure waits until the disk has every retirement, and any change to the list of members of some machines.
// A log that came back without either would raise false alarms: it would mix its facts with
// those of the next log of its name, or take a new member's values for invented.
func (s *Store) Secure(machines ...*agent.Machine) error {
	if s.journal == nil {
		return nil
	}
	// Both are written twice, so that one damaged block cannot lose them.
	retired := s.retired
	for range 2 {
		for _, machine := range machines {
			s.demand(s.track(machine))
		}
		if !s.pledged {
			return nil
		}
		s.retired = retired
		if s.save(); s.owed() {
			return fmt.Errorf("%w: %w", ErrStorage, s.writeFailure)
		}
	}
	s.journal.Flush()
	s.pledged = false
	return nil
}

func (s *Store) demand(log *tracked) {
	if !log.due {
		log.due, s.due = true, append(s.due, log)
	}
}

// review notes which memos are behind. changed says that one may not wait, and found that it is for a finding.
func (s *Store) review(machines []*agent.Machine) (found, changed bool) {
	for _, machine := range machines {
		log, member := s.track(machine), machine.Member()
		found = found || machine.Revision() != log.revision
		if machine.Revision() != log.revision || member.Gaps() != log.gaps {
			s.demand(log)
		} else if member.Through() != log.through && !log.lagging {
			log.lagging, s.lagging = true, append(s.lagging, log)
		}
	}
	return found, len(s.due)+len(s.retired) > 0 || s.catalogIsBehind()
}

func (s *Store) catalogIsBehind() bool { return s.catalog != nil && s.catalog.Revision != s.cataloged }

// catchUp makes the lagging memos due.
func (s *Store) catchUp() {
	for _, log := range s.lagging {
		if log.lagging = false; log.machine.Member().Through() != log.through {
			s.demand(log)
		}
	}
	s.lagging = s.lagging[:0]
}

// save writes what is staged, and then all that is due, in one block. That always has the memo of the log with no name.
func (s *Store) save() {
	_ = s.Commit()
	nameless := s.logs[""]
	s.demand(nameless)
	for _, log := range s.due {
		s.unsaved = s.unsaved || log.machine.Revision() != log.revision
		log.revision, log.gaps, log.through = log.machine.Revision(), log.machine.Member().Gaps(), log.machine.Member().Through()
	}
	// Only a finding is worth making a file larger that is at its ceiling.
	if s.owed() && s.journal.Overgrown() && !s.unsaved {
		return
	}
	s.prepare()
	if s.note(s.journal.Save(new(journal.MemoOf(nameless.machine.State)), &nameless.machine.Member().Record().Log, nameless.through)); s.owed() {
		return
	}
	for _, log := range s.due {
		log.due = false
	}
	if s.due, s.retired = s.due[:0], nil; s.catalogIsBehind() {
		s.cataloged, s.unsynced = s.catalog.Revision, true
	}
	s.unsaved, s.unsynced = false, s.unsynced || s.unsaved
}

func (s *Store) prepare() {
	if s.catalogIsBehind() {
		s.journal.PrepareCatalog(s.catalog)
	}
	for _, log := range s.retired {
		s.journal.PrepareRetirement(log)
	}
	for _, log := range s.due {
		if log != s.logs[""] {
			s.journal.Prepare(new(journal.MemoOf(log.machine.State)), &log.machine.Member().Record().Log, log.through)
		}
	}
}
