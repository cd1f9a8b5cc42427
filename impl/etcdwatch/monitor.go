package etcdwatch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// Monitor compares the members' histories as they grow, with one agent for each in
// this process. It audits them at the start, when one returns or stops short of the
// others, after an acknowledgement, and every StateEvery. It probes them all on one
// monotonic clock. A violation stays until it is acknowledged.
type Monitor struct {
	config Config
	group  watch.Group[*feeder]
	// feeders is the group's, for the feeders themselves: the group is locked while it waits for one to end.
	feeders atomic.Pointer[[]*feeder]
	// waiting says why there are no agents yet.
	waiting atomic.Pointer[[]string]
	// audited is the last audit, and diagnosis the last that can explain the first violation.
	audited, diagnosis atomic.Pointer[audit]
}

// NewMonitor takes the settings, and does not connect yet.
func NewMonitor(config Config) (*Monitor, error) {
	config, err := config.resolveLive()
	if err != nil {
		return nil, err
	}
	m := &Monitor{config: config}
	m.group.Settings = assent.Config{SkipValidity: true, RequireCompared: config.RequireCompared, ClockSkew: new(time.Duration)}
	m.feeders.Store(new([]*feeder))
	m.waiting.Store(&[]string{"no member has answered yet"})
	return m, nil
}

// run goes on until ctx ends, and leaves the agents running.
func (m *Monitor) run(ctx context.Context) error {
	endpoints, err := m.meet(ctx)
	ctx, stop := context.WithCancel(ctx)
	var auditing sync.WaitGroup
	defer auditing.Wait()
	defer stop()
	auditing.Go(func() { m.keepAuditing(ctx) })
	for ; err == nil && ctx.Err() == nil; watch.Pause(ctx, pulseEvery) {
		err = errors.Join(m.Err(), m.group.Arrange(endpoints, func(f *feeder) bool { return f.replaced.Load() }, m.newFeeder))
		feeders, _ := m.group.Members()
		m.feeders.Store(&feeders)
		endpoints = m.endpoints(feeders, endpoints)
	}
	return err
}

// meet waits for a member to answer. Endpoints of two clusters would differ at once, and must not be compared at all.
func (m *Monitor) meet(ctx context.Context) (endpoints []string, err error) {
	watch.Retry(ctx, func() error {
		preview := &audit{config: m.config}
		defer preview.close()
		if err = preview.gather(ctx); err != nil {
			return nil
		}
		if len(preview.members) == 0 {
			if ctx.Err() == nil {
				m.waiting.Store(new(slices.Concat(preview.reasons, preview.notes)))
			}
			return errors.Join(errors.New("no voter answers"), preview.causes)
		}
		m.group.Cluster = preview.members[0].ClusterID
		for _, member := range preview.all {
			endpoints = append(endpoints, member.Source)
		}
		m.audited.Store(preview)
		return nil
	})
	return endpoints, err
}

func (m *Monitor) newFeeder(endpoint string) *feeder {
	f := newFeeder(m.config, endpoint)
	f.only, f.prober.now, f.prober.peers = true, steadyNow, &m.feeders
	for _, member := range m.audited.Load().all {
		if member.Source == endpoint && member.Learner {
			f.latest.Store(&sighting{server: spec.Server{Source: endpoint, Learner: true}})
		}
	}
	return f
}

// endpoints follows the membership, as the member that has applied the most knows it.
func (m *Monitor) endpoints(feeders []*feeder, before []string) []string {
	var best *sighting
	for _, f := range feeders {
		if seen := f.latest.Load(); !f.health.Has(watch.Unreachable) && (best == nil || seen.server.RaftApplied > best.server.RaftApplied) {
			best = seen
		}
	}
	if best == nil || !m.config.Cluster || len(best.cluster.endpoints()) == 0 {
		return before
	}
	return best.cluster.endpoints()
}

func (m *Monitor) keepAuditing(ctx context.Context) {
	schedule := watch.Schedule{Every: m.config.StateEvery}
	var known place
	var seen map[*feeder]uint64
	var returns uint64
	for ; ctx.Err() == nil; watch.Pause(ctx, glanceEvery) {
		feeders, agents := m.group.Members()
		connections, decided := map[*feeder]uint64{}, int64(0)
		for _, f := range feeders {
			if connections[f], decided = f.connections.Load(), max(decided, f.reached.Load()); connections[f] != seen[f] {
				returns++
			}
		}
		if seen = connections; returns == 0 || len(agents) == 0 {
			continue
		}
		status := agents[0].Status()
		first := firstPlace(status)
		if first == (place{}) && known != first {
			known = first
			m.diagnosis.Store(nil)
		}
		if due := schedule.Due(time.Now(), status, uint64(decided), returns); due || first != known {
			known = first
			schedule.Done(time.Now(), m.audit(ctx, feeders, agents, connections, first != place{}))
		}
	}
}

// audit compares the members that can be reached, and tells their agents what it found.
// It reports whether it read them all.
func (m *Monitor) audit(ctx context.Context, feeders []*feeder, agents []*assent.Agent, connections map[*feeder]uint64, alarmed bool) (whole bool) {
	config := m.config
	config.Cluster, config.NoProbes, config.Client.Endpoints = false, true, nil
	for _, f := range feeders {
		if !f.health.Has(watch.Unreachable) {
			config.Client.Endpoints = append(config.Client.Endpoints, f.endpoint)
		}
	}
	a, err := runAudit(ctx, config)
	if ctx.Err() != nil {
		return false
	}
	if err == nil && a.cluster.id != "" && a.cluster.id != m.group.Cluster {
		err = errors.New("another cluster answers there now")
	}
	if err != nil {
		a = &audit{result: nothingCompared(err.Error())}
	}
	// The first words about a violation are kept, since the revision may be compacted later.
	if before := m.diagnosis.Load(); (alarmed || len(a.found) > 0) && (!before.stands(agents[0].Status()) || len(before.found) == 0 || len(a.result.Violations) > len(before.result.Violations)) {
		m.diagnosis.Store(a)
	}
	m.audited.Store(a)
	whole = true
	for i, f := range feeders {
		if slices.Contains(config.Client.Endpoints, f.endpoint) {
			failure := err
			if failure == nil {
				failure = a.tell(agents[i], f.endpoint)
			}
			f.compared(connections[f], failure)
			whole = whole && failure == nil
		}
	}
	return whole
}

// tell gives a member's agent the audit's outcome as state digests: the member's side
// in each violation, or else that it was on the one side.
func (a *audit) tell(agent *assent.Agent, endpoint string) error {
	var facts []spec.Fact
	for _, violation := range slices.Concat(a.found, a.result.Violations) {
		if claim := claimOf(violation, endpoint); claim != "" && !slices.ContainsFunc(facts, func(fact spec.Fact) bool { return fact.Slot == violation.Slot }) {
			facts = append(facts, spec.Fact{Op: spec.State, Slot: violation.Slot, Value: claim})
		}
	}
	member := a.all[slices.IndexFunc(a.all, func(member *audited) bool { return member.Source == endpoint })]
	if len(facts) == 0 && member.Trouble != "" {
		return errors.New(member.Trouble)
	} else if len(a.result.Violations) == 0 {
		facts = append(facts, spec.Fact{Op: spec.State, Slot: uint64(a.revision), Value: "as the others"})
	}
	return agent.Report(facts...)
}

// Status is the agents' own, with one finding for each cause and what the members say of themselves.
func (m *Monitor) Status() spec.Status {
	feeders, agents := m.group.Members()
	if len(agents) == 0 {
		return spec.Status{
			Result: nothingCompared(*m.waiting.Load()...), Members: m.config.Client.Endpoints, Coverage: spec.Coverage{Members: []string{}}, Tree: []spec.Member{},
			Stalled: []string{}, Lossy: []string{}, Around: []spec.SlotClaims{}, Acknowledged: []spec.Span{}, AcknowledgedIn: map[spec.Lane][]spec.Span{}, Problems: []string{},
		}
	}
	status, diagnosis := agents[0].Status(), m.diagnosis.Load()
	// One agent speaks for all, and may hear of another's trouble a second late.
	for i, f := range feeders {
		if status.Verdict == spec.Certified && f.Health() != nil {
			status = agents[i].Status()
		}
	}
	// What an audit found has come to the agents as state digests, and gets its kind back.
	for i, violation := range status.Violations {
		for _, found := range diagnosis.findings() {
			if violation.Kind == spec.StateDigest && violation.Slot == found.Slot && (i == 0 || status.Violations[i-1].Slot < found.Slot) {
				status.Violations[i].Kind, status.Violations[i].Groups, status.Violations[i].Claims, status.Around = found.Kind, found.Groups, found.Claims, []spec.SlotClaims{}
			}
		}
	}
	slices.SortFunc(feeders, func(a, b *feeder) int { return strings.Compare(a.endpoint, b.endpoint) })
	status = explain(status, feeders, diagnosis)
	if status.ID = ""; m.audited.Load().result.Evidence != nil {
		status.Evidence.Notes = append(status.Evidence.Notes, m.audited.Load().notes...)
	}
	return status
}

func (a *audit) findings() []spec.Violation {
	if a == nil {
		return nil
	}
	return a.result.Violations
}

// stands reports whether the audit found a violation that has not been acknowledged.
func (a *audit) stands(status spec.Status) bool {
	acknowledged := slices.Concat(status.AcknowledgedIn[spec.LogLane], status.AcknowledgedIn[spec.StateLane])
	return slices.ContainsFunc(a.findings(), func(found spec.Violation) bool {
		return !slices.ContainsFunc(acknowledged, func(span spec.Span) bool { return span.From <= found.Slot && found.Slot <= span.Through })
	})
}

// Acknowledge is as for an agent. An audit follows, and reports keys that still differ unless it is at an acknowledged revision.
func (m *Monitor) Acknowledge(through uint64) error {
	_, agents := m.group.Members()
	if len(agents) == 0 {
		return assent.ErrNothing
	}
	return agents[0].Acknowledge(through)
}

// Err says why an agent has stopped, or is nil.
func (m *Monitor) Err() error {
	_, agents := m.group.Members()
	for _, agent := range agents {
		if err := agent.Err(); err != nil {
			return err
		}
	}
	return nil
}
