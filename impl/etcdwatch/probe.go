package etcdwatch

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// A probe is a linearizable read that counts one key. etcd takes the revision in the answer's
// header from the very transaction that did the counting, so it is the position that was read.
// The agents are told of it as a read, and it is they who find one stale.

const (
	defaultProbeEvery = 100 * time.Millisecond
	shortestProbeGap  = time.Millisecond
	longestProbeGap   = time.Hour
	// longestHold is how long a read that is behind waits for the audit that its member's standstill sets off.
	longestHold = 10 * time.Second
)

var errReadBehind = errors.New("it has answered a linearizable read with an earlier revision than was read before, and the cause is being looked for")

// epoch is when the process set its steady clock.
var epoch = time.Now()

// steadyNow is the wall clock as it would be if it had not been stepped since the epoch.
func steadyNow() time.Time { return epoch.Add(time.Since(epoch)) }

// prober probes one member. It outlasts the connections.
type prober struct {
	now func() time.Time
	// peers has the feeders of all the members that this process reads, if it reads more than one.
	peers *atomic.Pointer[[]*feeder]
	// highest is the highest revision that a probe has read.
	highest          atomic.Int64
	answered, failed atomic.Uint64
	// held counts the reads that are behind, and have not been reported yet.
	held atomic.Int64
}

// keepProbing goes on until ctx ends. It does not wait for an answer before the next probe: a member that
// is paused is most likely to fail the reads that it finds on waking, and only one that began after the others'
// writes can show that. Each probe that is under way lengthens the gap, so a slow member is asked less.
func (f *feeder) keepProbing(ctx context.Context, member *connection, agent *assent.Agent) {
	var probes sync.WaitGroup
	defer probes.Wait()
	var underWay atomic.Int64
	var refused atomic.Bool
	for ctx.Err() == nil {
		gap := f.config.ProbeEvery * time.Duration(1+underWay.Load())
		// Probes in step with each other, or with a client, would always look at the same moment.
		watch.Pause(ctx, gap/2+rand.N(gap))
		if refused.Swap(false) {
			// Each refusal may cost a login. The pulse finds out whether it lasts.
			watch.Pause(ctx, 2*pulseEvery)
		}
		// After a restore every read is behind, and that has been reported as what it is.
		if ctx.Err() != nil || f.health.Has(watch.WentBack) {
			continue
		}
		underWay.Add(1)
		probes.Go(func() {
			defer underWay.Add(-1)
			if _, lasting := errors.AsType[watch.Lasting](f.probe(ctx, member, agent)); lasting {
				refused.Store(true)
			}
		})
	}
}

// probe reports nothing of a read that fails: a member may refuse to answer, but not answer wrongly.
func (f *feeder) probe(ctx context.Context, member *connection, agent *assent.Agent) error {
	p := &f.prober
	// The times enclose the use of highest, so every read that the agents would find stale here is seen to be behind.
	start := p.now()
	front, _ := f.front()
	revision, err := member.revision(ctx, true)
	if err != nil {
		if ctx.Err() == nil {
			p.failed.Add(1)
		}
		return err
	}
	for highest := p.highest.Load(); highest < revision && !p.highest.CompareAndSwap(highest, revision); {
		highest = p.highest.Load()
	}
	end := start.Add(time.Since(start))
	p.answered.Add(1)
	if revision < front {
		p.held.Add(1)
		defer p.held.Add(-1)
		if f.isRenumbered(ctx, member, agent, front) {
			return nil
		}
	}
	agent.Read(uint64(revision), start, end)
	return nil
}

// front is the highest revision that this process has probed at any member, and the highest Raft index that one has applied.
func (f *feeder) front() (revision int64, applied uint64) {
	feeders := []*feeder{f}
	if f.prober.peers != nil {
		feeders = append(feeders, *f.prober.peers.Load()...)
	}
	for _, peer := range feeders {
		revision, applied = max(revision, peer.prober.highest.Load()), max(applied, peer.latest.Load().server.RaftApplied)
	}
	return revision, applied
}

// isRenumbered is for a member that has answered from below a revision. One that has left a write out does
// so for good, since it gives every later write a lower number: its revisions are no positions in the others' log.
// That is a violation of its own. So the read is left out once the agents have found the members to
// differ, and counts if the member's log lags, if its history proves equal, or if neither is known in time.
func (f *feeder) isRenumbered(ctx context.Context, member *connection, agent *assent.Agent, front int64) bool {
	for began := time.Now(); ctx.Err() == nil && time.Since(began) < longestHold; watch.Pause(ctx, glanceEvery+time.Since(began)/4) {
		status := agent.Status()
		if through := status.Coverage.Through; through != nil && *through >= uint64(front) && len(status.Violations) == 0 {
			return false
		}
		if _, applied := f.front(); member.lags(ctx, applied) {
			return false
		}
		if len(status.Violations) > 0 {
			return slices.ContainsFunc(status.Violations, func(v spec.Violation) bool { return v.Kind != spec.Stale })
		}
	}
	return false
}

// lags reports whether the member answers a linearizable read, and even then has not applied a Raft index that another
// had before. It is false if the member does not tell its index.
func (c *connection) lags(ctx context.Context, applied uint64) bool {
	if _, err := c.revision(ctx, true); err != nil {
		return false
	}
	server, err := c.describe(ctx)
	return err == nil && server.RaftApplied != 0 && server.RaftApplied < applied
}
