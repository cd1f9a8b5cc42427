package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

const (
	// lingerFor lets the other members report a disputed revision, so that its groups are whole.
	lingerFor = 100 * time.Millisecond
	// auditRetry is how soon an audit that could not cover everyone is tried again.
	auditRetry = 10 * time.Second
)

// Follow compares the members' histories as they grow, and audits them at the
// start and then every StateEvery. It returns at the first violation, or when ctx
// ends, with the verdict so far. The error is as for [Audit].
func Follow(ctx context.Context, config Config) (spec.Result, error) {
	config, err := config.resolve()
	if err != nil {
		return spec.Result{}, err
	}
	// Endpoints of two clusters would differ at once, and must not be compared at all.
	preview := &audit{config: config}
	err = preview.gather(ctx)
	for _, member := range preview.connected {
		member.close()
	}
	if err != nil {
		return spec.Result{}, err
	}
	f := &follower{config: config, audited: nothingCompared("the stored keys have not been compared yet")}
	defer f.close()
	if err := f.start(preview); err != nil {
		return spec.Result{}, err
	}
	return f.run(ctx)
}

// follower is one agent for each member, and the latest audit.
type follower struct {
	config  Config
	sources []*Source
	agents  []*assent.Agent
	audited spec.Result
}

func (f *follower) start(preview *audit) error {
	peers, listeners := map[string]string{}, map[string]net.Listener{}
	defer func() {
		for _, unused := range listeners {
			_ = unused.Close()
		}
	}()
	for _, endpoint := range f.config.Client.Endpoints {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		peers[endpoint], listeners[endpoint] = listener.Addr().String(), listener
	}
	for _, endpoint := range f.config.Client.Endpoints {
		source, listener := newSource(f.config, endpoint), listeners[endpoint]
		if len(preview.members) > 0 {
			source.cluster = preview.members[0].greeting.GetClusterId()
		}
		delete(listeners, endpoint)
		agent, err := assent.Start(assent.Config{ID: endpoint, Peers: peers, Listener: listener, SkipValidity: true})
		if err != nil {
			return err
		}
		f.sources, f.agents = append(f.sources, source), append(f.agents, agent)
	}
	return nil
}

func (f *follower) close() {
	for _, agent := range f.agents {
		_ = agent.Close() // There is no journal to fail.
	}
}

func (f *follower) run(ctx context.Context) (spec.Result, error) {
	working, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	for i, source := range f.sources {
		workers.Go(func() { _ = source.reportHistory(working, f.agents[i]) }) // The agent's status tells of a failure.
	}
	audits := make(chan auditOutcome)
	workers.Go(func() { f.auditAgainAndAgain(working, audits) })
	alarmed := make(chan struct{})
	workers.Go(func() {
		_ = f.agents[0].Wait(working, math.MaxUint64)
		close(alarmed)
	})
	for {
		select {
		case <-alarmed:
			pause(ctx, lingerFor)
			return f.conclude(context.WithoutCancel(ctx)), nil
		case outcome := <-audits:
			if f.audited = outcome.Result; outcome.err != nil || outcome.Verdict == spec.Violated {
				return outcome.Result, outcome.err
			}
		case <-time.After(time.Second):
			if result := f.config.require(f.result()); result.Verdict == spec.Certified && result.CertifiedThrough != nil {
				f.config.Progress(fmt.Sprintf("following: certified through revision %d", *result.CertifiedThrough))
			} else if len(result.Reasons) > 0 {
				f.config.Progress("following: " + result.Reasons[0])
			}
		}
	}
}

type auditOutcome struct {
	spec.Result
	err error
}

func (f *follower) auditAgainAndAgain(ctx context.Context, outcomes chan<- auditOutcome) {
	for ctx.Err() == nil {
		result, err := runAudit(ctx, f.config)
		if ctx.Err() != nil {
			return
		}
		select {
		case outcomes <- auditOutcome{result, err}:
		case <-ctx.Done():
		}
		if result.Verdict == spec.Certified {
			pause(ctx, f.config.StateEvery)
		} else {
			pause(ctx, min(auditRetry, f.config.StateEvery))
		}
	}
}

// result is certified only if the history and the stored keys both are.
func (f *follower) result() spec.Result {
	result := alsoChecked(f.agents[0].Status().Result, f.audited)
	if result.Verdict == spec.Violated {
		return result
	}
	var troubles []error
	for _, source := range f.sources {
		troubles = append(troubles, source.Health())
	}
	switch {
	case errors.Join(troubles...) != nil:
		result.Verdict, result.Reasons = spec.Inconclusive, nil
		for _, trouble := range troubles {
			if trouble != nil {
				result.Reasons = append(result.Reasons, trouble.Error())
			}
		}
	case !slices.ContainsFunc(f.agents, func(agent *assent.Agent) bool { return agent.Status().Counters.Decisions > 0 }):
		// There is no history: the store is empty, or compacted up to the present.
		return f.audited
	case f.audited.Verdict != spec.Certified:
		result.Verdict, result.Reasons = spec.Inconclusive, append(result.Reasons, f.audited.Reasons...)
	}
	return result
}

func (f *follower) conclude(ctx context.Context) spec.Result {
	result := f.config.require(f.result())
	if first := slices.IndexFunc(result.Violations, inHistory); first >= 0 {
		explainRevision(ctx, f.config, &result.Violations[first])
	}
	return result
}
