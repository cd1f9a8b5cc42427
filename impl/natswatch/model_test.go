package natswatch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/spec"
)

// model is a stream with a Raft log that is known in advance, and replicas that apply it late. It needs a synctest bubble.
type model struct {
	began time.Time
	log   []entry
	// replicas has a, which leads, and its followers b and c.
	replicas map[string]*replica
	maxAge   time.Duration
}

// entry stores a message, or removes those from one sequence through another.
type entry struct {
	at                   time.Duration
	store, from, through uint64
}

type replica struct {
	// lag is how long it takes to apply an entry. With stored, it has the entry at once, so the leader calls it current.
	lag    time.Duration
	stored bool
	// damage changes what it serves.
	damage func(held map[uint64]message)
}

func newModel() *model {
	return &model{began: time.Now(), replicas: map[string]*replica{"a": {}, "b": {}, "c": {}}}
}

// store adds so many messages, the first at one time and the others at intervals.
func (m *model) store(count int, at, interval time.Duration) {
	last := uint64(0)
	for _, e := range m.log {
		last = max(last, e.store)
	}
	for i := range count {
		m.log = append(m.log, entry{at: at + time.Duration(i)*interval, store: last + 1 + uint64(i)})
	}
}

func (m *model) applied(lag time.Duration) []entry {
	return slices.DeleteFunc(slices.Clone(m.log), func(e entry) bool { return e.at+lag > time.Since(m.began) })
}

func (m *model) describe(context.Context, string) (*stream, error) {
	s := &stream{asked: time.Now(), Now: time.Now()}
	s.Config.Name, s.Config.Retention, s.Config.Replicas, s.Config.MaxAge, s.Cluster.Leader = "S", "limits", 3, m.maxAge, "a"
	committed := m.applied(0)
	for _, e := range committed {
		s.State.Last = max(s.State.Last, e.store)
	}
	for _, name := range []string{"b", "c"} {
		r := m.replicas[name]
		s.Cluster.Followers = append(s.Cluster.Followers, peer{Name: name, Current: r.stored || len(m.applied(r.lag)) == len(committed)})
	}
	return s, nil
}

func (m *model) newReader(*stream) reader { return m }
func (*model) release()                   {}

// read takes time for each replica, so that none is read at the same instant as another.
func (m *model) read(_ context.Context, _ *stream, replicas []string, from uint64, count int) (pages []page) {
	for _, name := range replicas {
		time.Sleep(30 * time.Millisecond)
		held := map[uint64]message{}
		for _, e := range m.applied(m.replicas[name].lag) {
			if e.store > 0 {
				held[e.store] = newMessage(e.store, fmt.Sprint("s.", e.store), m.began.Add(e.at).UnixNano(), nil, nil)
			} else {
				maps.DeleteFunc(held, func(sequence uint64, _ message) bool { return e.from <= sequence && sequence <= e.through })
			}
		}
		if damage := m.replicas[name].damage; damage != nil {
			damage(held)
		}
		var p page
		for _, sequence := range slices.Sorted(maps.Keys(held)) {
			if p.more = len(p.messages) == count; p.more {
				break
			} else if sequence >= from {
				p.messages = append(p.messages, held[sequence])
			}
		}
		pages = append(pages, p)
	}
	return pages
}

func (m *model) audit(t *testing.T) spec.Result {
	config, err := Config{Connect: func() (Connection, error) { return Connection{}, nil }}.resolve()
	if err != nil {
		t.Fatal(err)
	}
	slices.SortStableFunc(m.log, func(a, b entry) int { return int(a.at - b.at) })
	result, _ := (&session{Config: config, server: m}).audit(t.Context(), "S")
	return result
}

func lose(from, through uint64) func(map[uint64]message) {
	return func(held map[uint64]message) {
		maps.DeleteFunc(held, func(sequence uint64, _ message) bool { return from <= sequence && sequence <= through })
	}
}

// outcome is the verdict, with the first violation or reason.
func outcome(result spec.Result) string {
	if len(result.Violations) > 0 {
		return fmt.Sprint(result.Violations[0].Slot, result.Violations[0].Groups, result.Violations[0].Differences[0].Fields)
	}
	return fmt.Sprint(result.Verdict, result.Reasons)
}
