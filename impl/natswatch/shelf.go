package natswatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

const (
	// retention is how many sequences each agent keeps, of all streams together.
	retention = 1 << 19
	// mostRecent bounds the last sequences of one stream that the running agents are given.
	mostRecent = 4096
)

// shelf has a monitor's agents, one for each server, and their books. It is safe for concurrent use.
type shelf struct {
	group watch.Group[server]

	mutex sync.Mutex
	// books is by the name of the log. One that is not current stays only until it has been acknowledged.
	books map[string]*book
	// current names the log of each stream that has one.
	current map[string]string
	// complaints has each stream that is followed, and why its facts are incomplete, or "".
	complaints map[string]string
}

// server is the seat of an agent. The followers feed it, stream by stream.
type server string

func (server) Health() error                       { return nil }
func (server) Feed(context.Context, *assent.Agent) {}

func (s *shelf) init() {
	s.group.Settings = assent.Config{SkipValidity: true, Retention: retention}
	s.books, s.current, s.complaints = map[string]*book{}, map[string]string{}, map[string]string{}
}

// recent is well within a log's least share of the retention, so that no fact comes after its slot has gone.
func (s *shelf) recent() uint64 {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return uint64(min(mostRecent, max(1, retention/8/max(1, len(s.books)))))
}

// open gives the book for a new scan. A stream in memory starts over when its servers do, and then
// needs a book with no past. One that is alarmed is kept, or each election would leave another behind.
func (s *shelf) open(described *stream) (*book, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	stream := described.Config.Name
	if b := s.books[s.current[stream]]; b != nil && b.layout.isLike(described) && (!described.mayHaveStartedOver(b.layout) || b.isAlarmed()) {
		return b, nil
	}
	s.close(stream)
	name := stream
	for n := 2; s.books[name] != nil; n++ {
		name = fmt.Sprintf("%.240s (%d)", stream, n)
	}
	servers := described.replicas()
	for _, b := range s.books {
		for replica := range b.logs {
			if !slices.Contains(servers, replica) {
				servers = append(servers, replica)
			}
		}
	}
	if err := s.seat(servers); err != nil {
		return nil, fmt.Errorf("cannot start an agent for each server: %w", err)
	}
	b := &book{layout: described, logs: map[string]*assent.Log{}, explained: map[uint64]spec.Violation{}}
	seated, agents := s.group.Members()
	for _, replica := range described.replicas() {
		b.logs[replica] = agents[slices.Index(seated, server(replica))].Log(name)
		if err := b.logs[replica].SetMembers(described.replicas()); err != nil {
			return nil, errors.Join(err, b.retire())
		}
	}
	b.speaker = b.logs[described.replicas()[0]]
	if complaint := s.complaints[stream]; complaint != "" {
		b.speaker.SetHealth(errors.New(complaint))
	}
	s.books[name], s.current[stream] = b, name
	return b, nil
}

// seat changes the roster only for a new server, since every log must then find its members again.
func (s *shelf) seat(servers []string) error {
	seated, _ := s.group.Members()
	if !slices.ContainsFunc(servers, func(name string) bool { return !slices.Contains(seated, server(name)) }) {
		return nil
	}
	return s.group.Arrange(servers, func(server) bool { return false }, func(name string) server { return server(name) })
}

// close leaves a stream without a current book.
func (s *shelf) close(stream string) {
	if name, has := s.current[stream]; has {
		delete(s.current, stream)
		s.discard(name)
	}
}

func (s *shelf) discard(name string) {
	if b := s.books[name]; !b.isAlarmed() && b.retire() == nil {
		delete(s.books, name)
	}
}

// tidy discards the books that are not current, and have been acknowledged since.
func (s *shelf) tidy() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for name := range s.books {
		if s.streamOf(name) == "" {
			s.discard(name)
		}
	}
}

func (s *shelf) forget(stream string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.close(stream)
	delete(s.complaints, stream)
}

// complain gives the agents a stream's health, and reports whether that is news.
func (s *shelf) complain(stream string, complaint error) (changed bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	text := ""
	if complaint != nil {
		text = complaint.Error()
	}
	changed, s.complaints[stream] = s.complaints[stream] != text, text
	if b := s.books[s.current[stream]]; b != nil && changed {
		b.speaker.SetHealth(complaint)
	}
	return changed
}

// streams lists those that are followed.
func (s *shelf) streams() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Collect(maps.Keys(s.complaints))
}

// names lists the logs, and the streams that have none yet.
func (s *shelf) names() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	names := slices.AppendSeq([]string{}, maps.Keys(s.books))
	for stream := range s.complaints {
		if s.current[stream] == "" {
			names = append(names, stream)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s *shelf) status(name string) (status spec.Status, found bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if b := s.books[name]; b != nil {
		return b.status(s.complaints[s.streamOf(name)]), true
	}
	complaint, followed := s.complaints[name]
	return blank(nothingCompared(complaint)), followed && s.current[name] == ""
}

// streamOf names the stream whose current log this is, if any.
func (s *shelf) streamOf(name string) string {
	if stream := s.books[name].layout.Config.Name; s.current[stream] == name {
		return stream
	}
	return ""
}

func (s *shelf) statuses() map[string]spec.Status {
	statuses := map[string]spec.Status{}
	for _, name := range s.names() {
		if status, found := s.status(name); found {
			statuses[name] = status
		}
	}
	return statuses
}

// awaitAgents gives the agents a moment to find what they have just been told.
func (s *shelf) awaitAgents() {
	isComparing := func(status spec.Status) bool { return slices.Contains(status.Reasons, comparing) }
	for deadline := time.Now().Add(5 * time.Second); time.Now().Before(deadline); {
		if time.Sleep(100 * time.Millisecond); !slices.ContainsFunc(slices.Collect(maps.Values(s.statuses())), isComparing) {
			return
		}
	}
}

func (s *shelf) acknowledge(name string, through uint64) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if b := s.books[name]; b != nil {
		return b.acknowledge(through)
	}
	return assent.ErrNothing
}

func (s *shelf) acknowledgeAll(through uint64) error {
	if through != math.MaxUint64 {
		return fmt.Errorf("%w: each stream has its own sequences, so name one or acknowledge all", assent.ErrInvalid)
	}
	outcome := assent.ErrNothing
	for _, name := range s.names() {
		if err := s.acknowledge(name, through); err == nil {
			outcome = nil
		} else if !errors.Is(err, assent.ErrNothing) {
			return err
		}
	}
	return outcome
}
