package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/spec"
)

const (
	// nearby is how many revisions are read on each side of the first whose checksums differ.
	nearby = 50
	// progressEvery is how many keys or revisions lie between two words of progress.
	progressEvery = 5000
)

// search is for when the checksums differ or cannot be compared. Neither proves
// anything, since versions of etcd hash differently: only keys and revisions do.
func (a *audit) search(ctx context.Context, summed bool) (spec.Result, error) {
	a.readStates(ctx, a.revision)
	a.each(func(member *audited) (err error) {
		member.sum.compaction, err = member.compaction(ctx, member.at)
		return err
	})
	var compaction int64
	for _, member := range a.members {
		compaction = max(compaction, member.sum.compaction)
	}
	if summed && len(a.members) > 0 {
		if first, err := a.bisect(ctx, compaction); err == nil {
			a.readHistory(ctx, max(first-nearby, compaction+1), first+nearby)
			if result, err := a.judge(); err != nil || slices.ContainsFunc(result.Violations, inHistory) {
				return a.explained(ctx, result), err
			}
		}
	}
	// The state at the compaction and the history since are all that a client can read.
	if compaction >= firstRevision && compaction < a.revision {
		a.readStates(ctx, compaction)
	}
	a.readHistory(ctx, compaction+1, a.revision)
	result, err := a.judge()
	return a.explained(ctx, result), err
}

func inHistory(violation spec.Violation) bool { return violation.Kind == spec.Agreement }

// bisect finds the first revision after a compaction at which the checksums differ.
func (a *audit) bisect(ctx context.Context, compaction int64) (int64, error) {
	return lowest(compaction+1, a.revision, func(revision int64) (bool, error) {
		a.config.Progress(fmt.Sprintf("looking for the first difference: hashing revision %d", revision))
		if !a.sumUp(ctx, revision) {
			return false, errors.New("the checksums can no longer be compared")
		}
		return !a.sumsAgree(), nil
	})
}

// readStates has each member say what it held when the cluster was at a revision.
func (a *audit) readStates(ctx context.Context, revision int64) {
	a.each(func(member *audited) error {
		var entries []entry
		fact, err := member.state(ctx, min(revision, member.at), func(pair *mvccpb.KeyValue, form []byte) {
			if len(entries)%progressEvery == 0 {
				a.config.Progress(fmt.Sprintf("reading the keys at revision %d: %d so far", revision, len(entries)))
			}
			entries = append(entries, entry{string(pair.GetKey()), pair.GetModRevision(), digest.XXH3.Sum(form)})
		})
		if fact.Slot = uint64(revision); err == nil {
			member.facts, member.states[fact.Slot] = append(member.facts, fact), entries
		}
		return err
	})
}

func (a *audit) readHistory(ctx context.Context, from, through int64) {
	a.each(func(member *audited) error {
		return member.history(ctx, from, min(through, member.at), func(r revision) {
			if r.number%progressEvery == 0 {
				a.config.Progress(fmt.Sprintf("reading the history: revision %d of %d", r.number, a.revision))
			}
			// The values are not kept, or a long history would not fit in memory.
			fact := r.fact()
			fact.Value = digest.XXH3.Sum([]byte(fact.Value)).String()
			member.facts = append(member.facts, fact)
		})
	})
}

// explained names the keys behind the first violation in the history, and behind those in the state.
func (a *audit) explained(ctx context.Context, result spec.Result) spec.Result {
	first := slices.IndexFunc(result.Violations, inHistory)
	for i := range result.Violations {
		violation := &result.Violations[i]
		if i == first {
			explainRevision(ctx, a.config, violation)
		}
		if violation.Kind != spec.StateDigest {
			continue
		}
		var sides []side
		for _, group := range violation.Groups {
			member := a.connected[slices.IndexFunc(a.connected, func(member *audited) bool { return member.endpoint == group[0] })]
			sides = append(sides, side{group[0], member.states[violation.Slot]})
			if uint64(member.at) < violation.Slot {
				addDetail(violation, fmt.Sprintf("%s has applied the whole log and is only at revision %d", member.endpoint, member.at))
			}
		}
		explainKeys(violation, sides, func(e *entry) string { return fmt.Sprintf("has it from revision %d", e.changed) }, "lacks it")
	}
	return result
}
