package etcdwatch

import (
	"context"
	"errors"
	"slices"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// auditProbes is how often an audit probes each member. All have answered one probe before any gets the next.
const auditProbes = 4

var errLagging = errors.New("it answers linearizable reads without having applied the log")

// probe has the agents judge a few reads of each member that has a quorum, apart from all other facts.
func (a *audit) probe(ctx context.Context) (spec.Result, error) {
	members := a.those(func(member *audited) bool { return member.fresh || member.Trouble == errLagging.Error() })
	if a.config.NoProbes || len(members) == 0 {
		return spec.Result{}, nil
	}
	reads, err := newFacts(members)
	if err != nil {
		return spec.Result{}, err
	}
	for range auditProbes {
		errs := watch.InParallel(members, func(member *audited) error {
			read := spec.Fact{Op: spec.Read, Start: steadyNow().UnixNano(), HasStart: true, HasEnd: true}
			revision, unanswered := member.live.revision(ctx, true)
			read.Slot, read.End = uint64(revision), steadyNow().UnixNano()
			a.mutex.Lock()
			defer a.mutex.Unlock()
			if unanswered == nil {
				err = errors.Join(err, reads.add(member, read))
			}
			return unanswered
		})
		// A member that does not answer is not waited for again.
		var answered []*audited
		for i, member := range members {
			if errs[i] == nil {
				answered = append(answered, member)
			}
		}
		members = answered
	}
	if err != nil {
		return spec.Result{}, err
	}
	return reads.judge()
}

// withProbes adds what the probes showed to a result. Between members that differ they
// show nothing, since one that has left a write out numbers its revisions differently.
func (a *audit) withProbes(result, probed spec.Result) spec.Result {
	if len(a.found)+len(result.Violations) == 0 && slices.Contains(probed.Checked, spec.Stale) {
		result.Checked, result.Violations = append(result.Checked, spec.Stale), append(result.Violations, probed.Violations...)
	}
	return result
}

// setLaggardsAside is for members that stay below the audit's revision. One that has not applied the
// log has left nothing out, and is compared as far as it has come.
func (a *audit) setLaggardsAside(ctx context.Context) {
	behind := a.those(func(member *audited) bool { return member.fresh && member.at < a.revision })
	if len(behind) == 0 {
		return
	}
	var applied uint64
	for _, member := range a.those(func(member *audited) bool { return member.fresh && member.at == a.revision }) {
		if server, err := member.live.describe(ctx); err == nil {
			applied = max(applied, server.RaftApplied)
		}
	}
	for _, member := range behind {
		if member.live.lags(ctx, applied) {
			member.fresh, member.Trouble = false, errLagging.Error()
			a.reason("%s answers linearizable reads without having applied the log, so nothing after its revision %d is compared", member.Source, member.at)
		}
	}
}
