package etcdwatch

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// glanceEvery is how often an agent's status is looked at, for work to do.
const glanceEvery = 100 * time.Millisecond

// Source feeds one member to its agent.
type Source struct {
	feeder *feeder
	// diagnosis is the audit that was made for the first violation, and notes is from the last checkpoint.
	diagnosis atomic.Pointer[audit]
	notes     atomic.Pointer[[]string]
}

// NewSource takes the settings for one endpoint, and does not connect yet.
func NewSource(config Config) (*Source, error) {
	config, err := config.resolveLive()
	if err != nil {
		return nil, err
	}
	if len(config.Client.Endpoints) > 1 {
		return nil, errors.New("an agent reads one member only: give one endpoint")
	}
	// The other members are read too, but only for their leases and users, and to explain a violation.
	config.Cluster = true
	return &Source{feeder: newFeeder(config, config.Client.Endpoints[0])}, nil
}

// Health says why the member is not being read, or is nil. It is for the agent's Config.Health.
func (s *Source) Health() error { return s.feeder.Health() }

// Run reports to an agent, which must skip validity, until ctx ends. It outlasts
// any trouble with the member, and fails only if the agent does.
func (s *Source) Run(ctx context.Context, agent *assent.Agent) error {
	ctx, stop := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer stop()
	helpers.Go(func() { s.reportStates(ctx, agent) })
	helpers.Go(func() { s.diagnose(ctx, agent) })
	s.feeder.Feed(ctx, agent)
	return agent.Err()
}

// Explain gives the agent's status in etcd's terms: one finding for each cause, with
// the keys and the next step, and what the member says of itself. The verdict stays as it is.
func (s *Source) Explain(status spec.Status) spec.Status {
	status = explain(status, []*feeder{s.feeder}, s.diagnosis.Load())
	if notes := s.notes.Load(); notes != nil {
		status.Evidence.Notes = append(status.Evidence.Notes, *notes...)
	}
	return status
}

// reportStates takes the member's digest at each checkpoint: the highest revision
// that any agent has asked for. An agent asks only for one that its member has reached.
func (s *Source) reportStates(ctx context.Context, agent *assent.Agent) {
	f, schedule := s.feeder, watch.Schedule{Every: s.feeder.config.StateEvery}
	taken, rests := uint64(0), loneRests
	for ; ctx.Err() == nil; watch.Pause(ctx, glanceEvery) {
		connections := f.connections.Load()
		if f.health.Has(watch.Unreachable) || f.health.Has(watch.WentBack) || f.server().Learner {
			continue
		}
		status, wanted := agent.Status(), uint64(0)
		if schedule.Due(time.Now(), status, uint64(f.reached.Load()), connections) {
			wanted = uint64(f.told.Load())
			agent.AskState(wanted)
		} else if asked := status.Coverage.StateAsked; asked == nil || *asked <= taken {
			continue
		}
		// Agents often ask at nearly the same time.
		watch.Pause(ctx, 2*glanceEvery)
		if asked := agent.Status().Coverage.StateAsked; asked != nil {
			wanted = max(wanted, *asked)
		}
		if wanted == 0 {
			continue
		}
		err := s.reportState(ctx, agent, int64(wanted), rests)
		if errors.Is(err, rpctypes.ErrCompacted) {
			// A gentle scan of a large store may never end between two compactions.
			rests = pageRests
		}
		if taken = wanted; ctx.Err() == nil {
			f.compared(connections, err)
			schedule.Done(time.Now(), err == nil)
		}
	}
}

func (s *Source) reportState(ctx context.Context, agent *assent.Agent, checkpoint int64, rests int) error {
	member, err := connect(ctx, s.feeder.config, s.feeder.endpoint)
	if err != nil {
		return err
	}
	defer member.close()
	if known := s.feeder.server(); member.greeting.ClusterID != known.ClusterID || member.greeting.MemberID != known.MemberID {
		return errors.New("another member answers there now")
	}
	head, err := member.catchUp(ctx, checkpoint)
	if err != nil {
		return err
	}
	digest, err := member.stateDigest(ctx, min(head, checkpoint), rests)
	if err != nil {
		return err
	}
	return agent.Report(spec.Fact{Op: spec.State, Slot: uint64(checkpoint), Value: digest + s.registerClaim(ctx, member.greeting.MemberID)})
}

// registerClaim is empty unless the members differ in their leases, users or roles. It
// then says which side this member is on. Those have no revision at which each agent
// could read its own member, so each reads them all.
func (s *Source) registerClaim(ctx context.Context, id string) string {
	a := &audit{config: s.feeder.config}
	defer a.close()
	err := a.gather(ctx)
	if err == nil {
		a.chooseRevision(ctx)
		err = a.compareRegisters(ctx)
	}
	if err != nil {
		a.reason("%v", err)
	}
	for _, reason := range a.reasons {
		a.note("for leases, users and roles, %s", reason)
	}
	s.notes.Store(&a.notes)
	for _, member := range a.all {
		if member.MemberID == id && len(a.found) > 0 {
			return claimOf(a.found[0], member.Source)
		}
	}
	return ""
}

// diagnose audits the cluster once for each new first violation: digests do not tell which keys differ.
func (s *Source) diagnose(ctx context.Context, agent *assent.Agent) {
	config := s.feeder.config
	config.NoProbes = true
	for known := (place{}); ctx.Err() == nil; watch.Pause(ctx, 5*glanceEvery) {
		first := firstPlace(agent.Status())
		if first == known {
			continue
		}
		if known = first; first == (place{}) {
			s.diagnosis.Store(nil)
		} else if a, err := runAudit(ctx, config); err == nil {
			s.diagnosis.Store(a)
		} else {
			s.diagnosis.Store(&audit{result: nothingCompared(err.Error())})
		}
	}
}
