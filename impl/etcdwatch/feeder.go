package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// pulseEvery is how often a member is asked whether it still has a quorum.
const pulseEvery = time.Second

var (
	errCutOff = errors.New("it has no quorum, or is cut off from its peers")
	errUnread = errors.New("its stored keys have not been compared yet")
)

// feeder reports one member's history to an agent, and keeps track of its health.
type feeder struct {
	config   Config
	endpoint string
	health   watch.Health
	faults   faults
	prober   prober
	// connections counts those that came as far as a watch.
	connections atomic.Uint64
	// reached is the highest revision ever reported, and told is how far the present watch has come.
	reached, told atomic.Int64
	// passedOver counts the revisions that a watch went past without giving them.
	passedOver atomic.Int64
	// witness is the last put that was reported. It shows a history that is rewritten too far back for a watch.
	witness atomic.Pointer[entry]
	latest  atomic.Pointer[sighting]
	// wentBack says what was seen, if the member has ever lost revisions.
	wentBack atomic.Pointer[string]
	// only, if set, stops the feeder at a member other than the first, and replaced says that it has.
	only     bool
	replaced atomic.Bool
}

// sighting is what a member last said of itself and its cluster.
type sighting struct {
	server  spec.Server
	cluster membership
}

func newFeeder(config Config, endpoint string) *feeder {
	f := &feeder{config: config, endpoint: endpoint, prober: prober{now: time.Now}}
	f.latest.Store(&sighting{server: spec.Server{Source: endpoint}})
	f.health.Set(watch.Unreachable, errors.New("it has not answered yet"))
	return f
}

func (f *feeder) server() spec.Server {
	server := f.latest.Load().server
	if server.WatchFaults = f.faults.load(); server.Learner {
		server.Trouble = errLearner.Error()
	} else if err := f.health.Err(); err != nil {
		server.Trouble = err.Error()
	}
	return server
}

// Health is nil for a learner, which prevents no certificate for the voters.
func (f *feeder) Health() error {
	if f.latest.Load().server.Learner {
		return nil
	}
	cause := f.health.Err()
	if cause == nil && f.prober.held.Load() > 0 {
		cause = errReadBehind
	}
	return notCovered(f.endpoint, cause)
}

// compared notes how a comparison of the stored keys ended, which began after so many connections.
func (f *feeder) compared(connections uint64, err error) {
	if err != nil {
		err = fmt.Errorf("its stored keys could not be compared: %w", err)
	}
	if f.health.Set(watch.Unread, err); connections != f.connections.Load() {
		f.health.Set(watch.Unread, errUnread)
	}
}

// Feed goes on until ctx ends, or the agent does.
func (f *feeder) Feed(ctx context.Context, agent *assent.Agent) {
	f.recollect(ctx, agent)
	watch.Retry(ctx, func() error {
		err := f.session(ctx, agent)
		if ctx.Err() != nil || agent.Err() != nil || f.replaced.Load() {
			return nil //nolint:nilerr // Nothing is left to try again for.
		}
		if f.health.Set(watch.Unreachable, err) {
			f.config.Logger.Warn("an etcd member is not covered", "endpoint", f.endpoint, "cause", err)
		}
		return err
	})
}

// recollect learns from the agent how far its journal goes. The status has that once the agent has a view.
func (f *feeder) recollect(ctx context.Context, agent *assent.Agent) {
	for ; ctx.Err() == nil && agent.Err() == nil; watch.Pause(ctx, glanceEvery/10) {
		status := agent.Status()
		for _, member := range status.Tree {
			if member.ID == status.ID {
				if member.Decided != nil {
					f.reached.Store(int64(*member.Decided))
				}
				return
			}
		}
	}
}

// session reads the member over one connection, for as long as it has a quorum. A
// watch is not left open without one: etcd would later catch it up from far back.
func (f *feeder) session(ctx context.Context, agent *assent.Agent) error {
	member, err := connect(ctx, f.config, f.endpoint)
	if err != nil {
		return err
	}
	defer member.close()
	if first := f.server(); f.only && first.ClusterID == member.greeting.ClusterID && first.MemberID != member.greeting.MemberID {
		f.replaced.Store(true)
		return nil
	}
	head, err := f.pulse(ctx, member, agent)
	for ; errors.Is(err, errLearner) && ctx.Err() == nil; head, err = f.pulse(ctx, member, agent) {
		watch.Pause(ctx, pulseEvery)
	}
	if err == nil {
		err = member.mayReadAll(ctx)
	}
	if err == nil {
		err = f.hearWitness(ctx, member, agent)
	}
	if err != nil {
		return err
	}
	f.config.Logger.Info("reading an etcd member; validity is not checked", "endpoint", f.endpoint, "member", member.greeting.MemberID, "revision", head)
	reached, history := f.reached.Load(), watcher{member, &f.faults}
	f.told.Store(head)
	f.connections.Add(1)
	f.health.Set(watch.Unread, errUnread)
	f.health.Set(watch.Unreachable, nil)

	var watched atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return history.follow(ctx, func(batch []revision, through int64) error {
			return f.report(agent, watched.Swap(through), batch, through)
		})
	})
	group.Go(func() error { return f.keepPulse(ctx, member, agent, &watched) })
	if !f.config.NoProbes {
		group.Go(func() error { f.keepProbing(ctx, member, agent); return nil })
	}
	// What was missed is read too, and a little of what was not, in case the member has rewritten it.
	if reached > 0 && stepFor(member.greeting) < maxRecall {
		group.Go(func() error {
			_, err := history.recall(ctx, min(reached, head)+1-blindStep, head, func(r revision) error { return agent.Report(r.fact()) })
			return err
		})
	}
	return group.Wait()
}

func (f *feeder) report(agent *assent.Agent, told int64, batch []revision, through int64) error {
	if facts := account(told, batch, through); len(facts) > 0 {
		if err := agent.Report(facts...); err != nil {
			return err
		}
	}
	if f.told.Store(max(f.told.Load(), through)); told > 0 {
		f.passedOver.Add(through - told - int64(len(batch)))
	}
	if len(batch) > 0 {
		last := batch[len(batch)-1]
		f.reached.Store(max(f.reached.Load(), last.number))
		if event := last.events[len(last.events)-1]; event.Type.String() == "PUT" {
			f.witness.Store(entryOf(pairOf(event)))
		}
	}
	return nil
}

// keepPulse fails when the member does, or when its watch stays silent while its revision rises.
func (f *feeder) keepPulse(ctx context.Context, member *connection, agent *assent.Agent, watched *atomic.Int64) error {
	for last, since := int64(0), time.Now(); ; {
		watch.Pause(ctx, pulseEvery)
		head, err := f.pulse(ctx, member, agent)
		if err != nil {
			return err
		}
		if now := watched.Load(); now != last || now >= head {
			last, since = now, time.Now()
		} else if time.Since(since) > 2*f.config.Timeout {
			if gone, err := member.isCompacted(ctx, head); err == nil && !gone {
				f.faults.skipped.Add(1)
			}
			return fmt.Errorf("it is at revision %d, and its watch has sent nothing since %d", head, now)
		}
	}
}

// pulse tells the agent who the member is, and gives the revision that it has once it has caught up.
func (f *feeder) pulse(ctx context.Context, member *connection, agent *assent.Agent) (head int64, err error) {
	seen := sighting{cluster: membership{id: member.greeting.ClusterID}}
	if seen.server, err = member.describe(ctx); err == nil && !seen.server.Learner {
		seen.cluster, err = member.membership(ctx)
	}
	if err != nil {
		return 0, err
	}
	seen.cluster.complete(&seen.server)
	if err := agent.Identify(seen.cluster.identity(seen.server.MemberID)); errors.Is(err, assent.ErrOtherCluster) {
		return 0, watch.Lasting{Cause: fmt.Errorf("%w. Was this a restore? If so, restart Assent, and give sidecars a new --incarnation. If not, the endpoint is wrong", err)}
	} else if err != nil {
		return 0, err
	}
	if f.latest.Store(&seen); seen.server.Learner {
		return 0, errors.Join(errLearner, agent.Report(spec.Fact{Op: spec.Resume, Slot: seen.server.Revision}))
	}
	reached := f.reached.Load()
	head, err = member.catchUp(ctx, reached)
	if _, refused := errors.AsType[watch.Lasting](err); refused {
		return 0, err
	} else if err != nil {
		return 0, fmt.Errorf("%w: %w", errCutOff, err)
	}
	if head >= reached {
		f.health.Set(watch.WentBack, nil)
		return head, nil
	}
	if f.health.Has(watch.WentBack) {
		return head, nil
	}
	fall := fmt.Sprintf("went back from revision %d to %d", reached, head)
	f.health.Set(watch.WentBack, fmt.Errorf("it %s. %s", fall, afterGoingBack))
	// The agent may hold nothing at the first revision that is lost, but it does at the last.
	return head, f.recant(agent, fall, head+1, reached)
}

// hearWitness reads the last put again.
func (f *feeder) hearWitness(ctx context.Context, member *connection, agent *assent.Agent) error {
	witness := f.witness.Load()
	if witness == nil {
		return nil
	}
	now, err := member.entry(ctx, witness.key, witness.changed)
	switch {
	case errors.Is(err, rpctypes.ErrCompacted) || errors.Is(err, rpctypes.ErrFutureRev):
		return nil
	case err != nil || now != nil && *now == *witness:
		return err
	}
	f.witness.Store(nil)
	return f.recant(agent, fmt.Sprintf("no longer has what it wrote at revision %d", witness.changed), witness.changed)
}

// recant reports that the member no longer stands by some revisions: a second claim, which breaks irrevocability.
func (f *feeder) recant(agent *assent.Agent, what string, revisions ...int64) error {
	f.wentBack.Store(new(f.endpoint + " " + what))
	f.config.Logger.Error("an etcd member "+what+": was this a restore?", "endpoint", f.endpoint)
	var facts []spec.Fact
	for _, number := range revisions {
		facts = append(facts, spec.Fact{Op: spec.Decide, Slot: uint64(number), Value: "taken back"})
	}
	return agent.Report(facts...)
}
