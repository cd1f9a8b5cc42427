package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

const (
	// overlap is how many revisions are read again after a reconnection, to catch a
	// member that has rewritten them, and how far back a new agent starts.
	overlap = 1000
	// maxBacklog bounds how far back an agent goes for what it missed while it was down.
	maxBacklog = 100_000
	// window is how long a member is watched to choose a revision for its state.
	window = 2 * time.Second
	// glanceEvery is how soon a change among the agents is noticed.
	glanceEvery = 50 * time.Millisecond
)

// Source feeds one member to its agent.
type Source struct {
	config   Config
	endpoint string
	// cluster is the ID of the cluster that first answered, and reached the last revision reported.
	cluster uint64
	reached int64
	// trouble is nil while the member is being read. sessions counts the connections to it.
	trouble  atomic.Pointer[error]
	sessions atomic.Uint64
}

// NewSource takes the settings for one endpoint, and does not connect yet.
func NewSource(config Config) (*Source, error) {
	config, err := config.resolve()
	if err != nil {
		return nil, err
	}
	if len(config.Client.Endpoints) > 1 {
		return nil, errors.New("an agent reads one member only: give one endpoint")
	}
	return newSource(config, config.Client.Endpoints[0]), nil
}

func newSource(config Config, endpoint string) *Source {
	s := &Source{config: config, endpoint: endpoint}
	s.trouble.Store(new(notCovered(endpoint, errors.New("it has not answered yet"))))
	return s
}

func notCovered(endpoint string, cause error) error {
	return fmt.Errorf("%s is not covered: %w", endpoint, cause)
}

// Health says why the member is not being read, or is nil. It is for the agent's Config.Health.
func (s *Source) Health() error {
	if trouble := s.trouble.Load(); trouble != nil {
		return *trouble
	}
	return nil
}

// Run reports to an agent, which must skip validity, until ctx ends. It outlasts
// any trouble with the member, and fails only if the agent does.
func (s *Source) Run(ctx context.Context, agent *assent.Agent) error {
	ctx, stop := context.WithCancel(ctx)
	var states sync.WaitGroup
	defer states.Wait()
	defer stop()
	states.Go(func() { s.reportStates(ctx, agent) })
	return s.reportHistory(ctx, agent)
}

func (s *Source) reportHistory(ctx context.Context, agent *assent.Agent) error {
	status := agent.Status()
	for _, member := range status.Tree {
		if member.ID == status.ID && member.Decided != nil {
			s.reached = int64(*member.Decided)
		}
	}
	for warned := false; ; {
		before := s.sessions.Load()
		err := s.session(ctx, agent)
		if ctx.Err() != nil || errors.Is(err, assent.ErrClosed) {
			return agent.Err()
		}
		if s.trouble.Store(new(notCovered(s.endpoint, err))); !warned || s.sessions.Load() != before {
			s.config.Logger.Warn("an etcd member is not covered", "endpoint", s.endpoint, "cause", err)
			warned = true
		}
		pause(ctx, retryEvery)
	}
}

// session reads the history over one connection, for as long as that lasts.
func (s *Source) session(ctx context.Context, agent *assent.Agent) error {
	member, err := connect(ctx, s.config, s.endpoint)
	if err != nil {
		return err
	}
	defer member.close()
	if s.cluster != 0 && member.greeting.GetClusterId() != s.cluster {
		return fmt.Errorf("it is now in cluster %x, and was in %x", member.greeting.GetClusterId(), s.cluster)
	}
	if err := member.mayReadAll(ctx); err != nil {
		return err
	}
	s.cluster = member.greeting.GetClusterId()
	s.sessions.Add(1)
	s.trouble.Store(nil)
	latest := member.greeting.GetRevision()
	s.config.Logger.Info("reading an etcd member; validity is not checked", "endpoint", s.endpoint, "member", fmt.Sprintf("%x", member.greeting.GetMemberId()), "revision", latest)
	from := latest
	if s.reached > 0 {
		from = max(min(s.reached, latest), latest-maxBacklog)
	}
	var told int64
	return member.watch(ctx, from-overlap+1, 0, func(batch []revision, through int64) error {
		err := agent.Report(account(told, batch, through)...)
		if told = through; err == nil && len(batch) > 0 {
			s.reached = batch[len(batch)-1].number
		}
		return err
	})
}

// account gives the facts about the revisions above told and up to through: a
// decision for each in the batch, and a resumption after the last that is not.
// Without that, a wait for a revision that the watch passed over would never end.
func account(told int64, batch []revision, through int64) []spec.Fact {
	facts := make([]spec.Fact, 0, len(batch)+1)
	missing := through
	for _, r := range slices.Backward(batch) {
		if r.number == missing {
			missing--
		}
	}
	if missing > told {
		facts = append(facts, spec.Fact{Op: spec.Resume, Slot: uint64(missing)})
	}
	for _, r := range batch {
		facts = append(facts, r.fact())
	}
	return facts
}

// reportStates scans the member at moments that all agents share without a word:
// each multiple of StateEvery by the clock, and each change in who is present.
func (s *Source) reportStates(ctx context.Context, agent *assent.Agent) {
	var present []string
	var session uint64
	var due time.Time
	for ; ctx.Err() == nil; pause(ctx, glanceEvery) {
		now, members := time.Now(), agent.Status().Coverage.Members
		if s.Health() != nil || now.Before(due) && slices.Equal(members, present) && session == s.sessions.Load() {
			continue
		}
		present, session, due = members, s.sessions.Load(), now.Truncate(s.config.StateEvery).Add(s.config.StateEvery)
		steady := func() bool { return slices.Equal(agent.Status().Coverage.Members, present) }
		if err := s.reportState(ctx, agent, steady); err != nil && ctx.Err() == nil {
			s.config.Logger.Warn("the stored keys could not be compared this time", "endpoint", s.endpoint, "cause", err)
		}
	}
}

// reportState gives up, without an error, as soon as the moment is no longer steady.
func (s *Source) reportState(ctx context.Context, agent *assent.Agent, steady func() bool) error {
	member, err := connect(ctx, s.config, s.endpoint)
	if err != nil {
		return err
	}
	defer member.close()
	for end := time.Now().Add(min(window, s.config.StateEvery/2)); time.Now().Before(end) && ctx.Err() == nil; pause(ctx, glanceEvery) {
		if !steady() {
			return nil
		}
	}
	latest, err := member.revision(ctx, false)
	if err != nil {
		return err
	}
	fact, err := member.state(ctx, roundest(member.greeting.GetRevision(), latest), func(*mvccpb.KeyValue, []byte) {})
	if err != nil || s.Health() != nil {
		return errors.Join(err, s.Health())
	}
	return agent.Report(fact)
}

// roundest picks the revision with the most trailing zeros above one and up to
// another, or else the other. Agents whose windows nearly coincide nearly always
// pick the same, and if they do not, their digests are merely not compared.
func roundest(after, through int64) int64 {
	if after >= through {
		return through
	}
	return through &^ (1<<(bits.Len64(uint64(after^through))-1) - 1)
}

func pause(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}
