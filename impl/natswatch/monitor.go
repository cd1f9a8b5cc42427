package natswatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// listEvery is how often a monitor asks which streams there are, and how far each has come.
const listEvery = time.Second

// Monitor compares the replicas of each stream as it grows. It reads a stream from its start at first,
// when a replica returns or the leader changes, after an acknowledgement, and every StateEvery.
// A violation stays until it is acknowledged, even if its stream is deleted.
type Monitor struct {
	config Config
	shelf  shelf

	mutex sync.Mutex
	// doubts and evidence are from the last attempt to list the streams.
	doubts   []string
	evidence spec.Evidence
}

// NewMonitor takes the settings, and does not connect yet.
func NewMonitor(config Config) (*Monitor, error) {
	config, err := config.resolve()
	if err != nil {
		return nil, err
	}
	m := &Monitor{config: config, doubts: []string{"no server has answered yet"}, evidence: spec.Evidence{Servers: []spec.Server{}}}
	m.shelf.init()
	return m, nil
}

// Run goes on until ctx ends, and gives the last result. Call it, or Follow, only once.
func (m *Monitor) Run(ctx context.Context) (spec.Result, error) { return m.run(ctx, false) }

// Follow is Run up to the first violation.
func (m *Monitor) Follow(ctx context.Context) (spec.Result, error) { return m.run(ctx, true) }

func (m *Monitor) run(ctx context.Context, untilViolation bool) (spec.Result, error) {
	defer m.shelf.group.Close()
	reading, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { m.keepReading(reading) })
	for ; ctx.Err() == nil && m.Err() == nil; watch.Pause(ctx, 250*time.Millisecond) {
		if !untilViolation {
			continue
		}
		status := m.Status()
		if status.Verdict == spec.Violated {
			break
		}
		m.config.Progress(summary(status.Result))
	}
	stop()
	running.Wait()
	m.shelf.awaitAgents()
	return m.Status().Result, m.Err()
}

func summary(result spec.Result) string {
	if result.Verdict != spec.Certified {
		return "inconclusive: " + result.Reasons[0]
	}
	return fmt.Sprintf("certified: %s in %s", render.Count(result.Compared.Slots, "message"), render.Count(result.Logs.Total(), "stream"))
}

// keepReading outlasts connections.
func (m *Monitor) keepReading(ctx context.Context) {
	watch.Retry(ctx, func() error {
		s, err := connect(m.config)
		if err != nil {
			m.doubt(err)
			return err
		}
		defer s.close()
		m.read(ctx, s)
		return errors.New("the connection has closed")
	})
}

// read gives each stream a follower, and tells it once a second what the list says.
func (m *Monitor) read(ctx context.Context, s *session) {
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	followers := map[string]*follower{}
	for ; ctx.Err() == nil && !s.conn.IsClosed(); watch.Pause(ctx, listEvery) {
		found, err := s.list(ctx)
		if ctx.Err() != nil {
			return
		}
		m.shelf.tidy()
		maps.DeleteFunc(followers, func(_ string, f *follower) bool { return f.ended.Load() })
		if err != nil {
			m.doubt(err)
			for _, f := range followers {
				f.shaken.Store(true)
			}
			continue
		}
		// A stream that went while there was no connection needs a follower too, to find that out.
		for _, name := range slices.Concat(found.replicated(), m.shelf.streams()) {
			if followers[name] == nil {
				f := newFollower(s, &m.shelf, name)
				followers[name] = f
				running.Go(func() { f.run(ctx) })
			}
		}
		for name, f := range followers {
			f.tell(found[name])
		}
		m.mutex.Lock()
		m.doubts, m.evidence = found.doubts(m.config), *found.evidence(s.conn)
		m.mutex.Unlock()
	}
}

func (m *Monitor) doubt(cause error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if doubts := []string{cause.Error()}; !slices.Equal(doubts, m.doubts) {
		m.config.Logger.Warn("no stream is being read", "error", cause)
		m.doubts = doubts
	}
}

// Status is the worst over all streams, with one finding for each cause.
func (m *Monitor) Status() spec.Status {
	m.mutex.Lock()
	doubts, evidence := m.doubts, m.evidence
	m.mutex.Unlock()
	statuses, results := m.shelf.statuses(), map[string]spec.Result{}
	for name, status := range statuses {
		results[name] = status.Result
	}
	evidence.Notes = slices.Clone(evidence.Notes)
	status := blank(combine(results, doubts, &evidence))
	for _, server := range evidence.Servers {
		if status.Members = append(status.Members, server.Source); server.Trouble == "" {
			status.Coverage.Members = append(status.Coverage.Members, server.Source)
		}
	}
	if len(status.Violations) > 0 {
		status.Around = statuses[status.Violations[0].Log].Around
	}
	return status
}

// blank is a status that has only a result.
func blank(result spec.Result) spec.Status {
	return spec.Status{
		Result: result, Members: []string{}, Coverage: spec.Coverage{Members: []string{}}, Tree: []spec.Member{}, Stalled: []string{}, Lossy: []string{},
		Around: []spec.SlotClaims{}, Acknowledged: []spec.Span{}, AcknowledgedIn: map[spec.Lane][]spec.Span{}, Problems: []string{},
	}
}

// Logs names the streams that are being compared, and those that are gone and have a violation.
// While such a one stands, its successor is "ORDERS (2)".
func (m *Monitor) Logs() []string { return m.shelf.names() }

// LogStatus is the status of one of Logs.
func (m *Monitor) LogStatus(name string) spec.Status {
	status, found := m.shelf.status(name)
	if !found {
		return blank(nothingCompared(fmt.Sprintf("no stream called %q is being compared", name)))
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	status.Result = agent.Doubted(status.Result, m.doubts...)
	return status
}

// Acknowledge is as for an agent: math.MaxUint64 covers all that has been found, in every stream.
// A sequence needs its stream, so give that to AcknowledgeLog.
func (m *Monitor) Acknowledge(through uint64) error { return m.shelf.acknowledgeAll(through) }

// AcknowledgeLog covers what has been found in one of Logs, up to a sequence. The stream is then read again.
func (m *Monitor) AcknowledgeLog(name string, through uint64) error {
	return m.shelf.acknowledge(name, through)
}

// Err says why an agent has stopped, or is nil.
func (m *Monitor) Err() error {
	_, agents := m.shelf.group.Members()
	for _, agent := range agents {
		if err := agent.Err(); err != nil {
			return err
		}
	}
	return nil
}
