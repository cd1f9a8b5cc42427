package live

import (
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/internal/present/status"
	"github.com/assent-go/assent/spec"
)

// Log is a way to one of a host's logs, which need not have begun. It is safe for concurrent use.
type Log struct {
	host *Host
	address
}

// Log returns the way to a log.
func (h *Host) Log(name string) *Log { return &Log{host: h, address: address{name: name}} }

// served is what the host keeps beside a log's machine. The host's mutex guards it.
type served struct {
	*logs.Log
	tray *tray
	// told outlives the machine, which is then told again.
	told told
	// events is nil for a log with a name, until it has a violation.
	events   *logEvents
	counters spec.Counters
	// notes is what the other members have shown, by their ranks in the log. shown is what this agent has.
	notes []status.Note
	shown status.Outline
	// changed, if anyone waits on it, is closed after the log's next step.
	changed chan struct{}
}

// open returns a log, which it begins if need be.
func (h *Host) open(name string) (*served, error) {
	if log := h.served[name]; log != nil {
		return log, nil
	}
	log, err := h.machine.Open(h.now(), name)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return h.adopt(log), nil
}

// adopt takes on a log that is new, or has a new machine.
func (h *Host) adopt(log *logs.Log) *served {
	s := h.served[log.Name()]
	if s == nil {
		s = &served{}
		h.served[log.Name()] = s
		announce(&h.began)
	}
	s.Log, s.notes, s.tray = log, nil, h.inbox.resize(log.Name(), len(log.Config().Roster))
	h.retell(s)
	return s
}

// Logs lists those that have a name, in order.
func (h *Host) Logs() (names []string) {
	h.turn(func() {})
	h.mutex.Lock()
	for name := range h.served {
		names = append(names, name)
	}
	h.mutex.Unlock()
	slices.Sort(names)
	return names[1:]
}

// SetMembers gives the log some of the roster for its members, or with none all of it.
func (l *Log) SetMembers(members []string) error {
	h, err := l.host, ErrClosed
	h.turn(func() {
		var before *agent.Machine
		if log := h.machine.Find(l.name); log != nil {
			before = log.Machine
		}
		// A failure must be told to the machine that was given the facts.
		_ = h.store.Commit()
		if err = h.machine.SetMembers(h.now(), l.name, members); err != nil {
			err = fmt.Errorf("%w: %w", ErrInvalid, err)
			return
		}
		log := h.machine.Find(l.name)
		if log.Machine != before {
			h.adopt(log)
		}
		err = h.store.Secure(log.Machine)
	})
	return err
}

// Retire forgets the log.
func (l *Log) Retire() error {
	h, err := l.host, ErrClosed
	h.turn(func() {
		_ = h.store.Commit()
		if err = h.machine.Retire(h.now(), l.name); err != nil && !errors.Is(err, ErrViolation) {
			err = fmt.Errorf("%w: %w", ErrInvalid, err)
		} else if log := h.served[l.name]; err == nil && log != nil {
			h.store.Retire(log.Machine)
			h.inbox.retire(log.tray)
			delete(h.served, l.name)
			announce(&log.changed)
		}
		if err == nil {
			err = h.store.Secure()
		}
	})
	return err
}

func announce(changed *chan struct{}) {
	if *changed != nil {
		close(*changed)
		*changed = nil
	}
}

func subscribe(changed *chan struct{}) <-chan struct{} {
	if *changed == nil {
		*changed = make(chan struct{})
	}
	return *changed
}
