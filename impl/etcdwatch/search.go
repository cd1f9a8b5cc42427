package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// search is for when the hashes differ or cannot be compared. Neither proves
// anything, since versions of etcd hash differently: only keys and revisions do.
func (a *audit) search(ctx context.Context, hashed bool) (spec.Result, error) {
	a.readHistories(ctx)
	for _, revision := range a.checkpoints() {
		if err := a.compareAt(ctx, revision); err != nil {
			return spec.Result{}, err
		}
	}
	result, err := a.facts.judge()
	if err != nil {
		return result, err
	}
	if first := slices.IndexFunc(result.Violations, inHistory); first >= 0 && int64(result.Violations[first].Slot) < a.firstFound() {
		if differs, err := a.lookAt(ctx, int64(result.Violations[first].Slot)); err != nil {
			return result, err
		} else if !differs && len(a.reasons) == 0 {
			watch.AddDetail(&result.Violations[first], watchToBlame)
		}
	}
	if len(a.members) > 1 && (hashed || len(a.found) > 0) {
		return result, a.searchByHash(ctx)
	}
	if from := compactionOf(a.members) + 1; from < a.soundFrom && len(a.members) > 1 {
		needs := "the root role and members at one revision"
		if a.isTooLargeToHash() {
			needs = "the root role and, since it holds up the writes to so large a store, --always-hash"
		}
		a.note("revisions %d to %d were compared only by the keys that they left: the rest of them takes etcd's hash, for which Assent needs %s", from, a.soundFrom-1, needs)
	}
	return result, nil
}

func inHistory(violation spec.Violation) bool { return violation.Kind == spec.Agreement }

func (a *audit) readHistories(ctx context.Context) {
	a.config.Progress("reading the history")
	a.each(a.members, func(member *audited) error {
		from, err := member.history(ctx, member.at, func(r revision) error {
			a.mutex.Lock()
			defer a.mutex.Unlock()
			return a.facts.add(member, r.fact())
		})
		a.mutex.Lock()
		defer a.mutex.Unlock()
		a.soundFrom = max(a.soundFrom, from)
		return err
	})
}

// head is the last of the cluster's revisions for which a member speaks.
func (a *audit) head(member *audited) int64 {
	if member.fresh {
		return a.revision
	}
	return member.at
}

// checkpoints is the revisions at which keys are compared: each member's last.
func (a *audit) checkpoints() (revisions []int64) {
	for _, member := range a.members {
		revisions = append(revisions, a.head(member))
	}
	return slices.Compact(slices.Sorted(slices.Values(revisions)))
}

// holders is the members that can be read at a revision.
func (a *audit) holders(revision int64) []*audited {
	return a.those(func(member *audited) bool { return int64(member.Compaction) <= revision && revision <= a.head(member) })
}

func (a *audit) compareAt(ctx context.Context, revision int64) error {
	if holders := a.holders(revision); len(holders) > 1 || len(a.members) == 1 {
		d := a.compareKeys(ctx, holders, revision, nil)
		for i, claim := range d.claims() {
			if err := a.facts.add(d.members[i], spec.Fact{Op: spec.State, Slot: uint64(revision), Value: claim}); err != nil {
				return err
			}
		}
		if _, err := a.investigate(ctx, d); err != nil {
			return err
		}
	}
	older, newer := a.holders(revision), a.those(func(member *audited) bool { return a.head(member) > revision })
	if len(older) == 0 || len(newer) == 0 || slices.ContainsFunc(newer, func(member *audited) bool { return slices.Contains(older, member) }) {
		return nil
	}
	// No revision is left that both have. A key that the newer has not changed since must still be the same.
	d := a.compareKeys(ctx, []*audited{older[0], newer[0]}, revision, func(r row) bool {
		return len(r.held) == 2 && r.held[1] != nil && r.held[1].changed <= revision
	})
	a.reason("%s ends at revision %d and %s is compacted up to %d, so they were compared only on the keys that have not changed since: there are %d",
		older[0].Source, revision, newer[0].Source, newer[0].Compaction, d.counts[same]+d.counts[missing]+d.counts[changed]+d.counts[shifted])
	_, err := a.investigate(ctx, d)
	return err
}

// lookAt compares the keys at one more revision.
func (a *audit) lookAt(ctx context.Context, revision int64) (differs bool, err error) {
	return a.investigate(ctx, a.compareKeys(ctx, a.holders(revision), revision, nil))
}

// firstFound is the lowest revision with an explained violation, or else one above all.
func (a *audit) firstFound() int64 {
	first := slices.Max(append(a.checkpoints(), 0)) + 1
	for _, violation := range a.found {
		first = min(first, int64(violation.Slot))
	}
	return first
}

// searchByHash looks for an earlier difference than any found, in keys that have
// been overwritten since. Mostly one more hash shows that there is none.
func (a *audit) searchByHash(ctx context.Context) error {
	differs := func(revision int64) (bool, error) {
		a.config.Progress(fmt.Sprintf("looking for the first difference: hashing revision %d", revision))
		equal, hashed := a.compareSums(ctx, revision)
		if !hashed {
			return false, errNoHash
		}
		return !equal, nil
	}
	base, first := compactionOf(a.members), a.firstFound()
	if first <= base+1 || len(a.found) > 0 && !slices.ContainsFunc(a.found, inHistory) {
		return nil
	}
	earlier, err := differs(first - 1)
	if err == nil && !earlier {
		a.soundBelow = first
		return nil
	}
	// Hashes that differ for another cause do so from the start.
	if err == nil {
		earlier, err = differs(base + 1)
	}
	if first--; earlier {
		first = base + 1
	} else if err == nil {
		first, err = lowest(base+2, first, differs)
	}
	if err != nil {
		if a.soundFrom > base+1 {
			a.note("without etcd's hash, an earlier difference in keys that have been overwritten since would not be seen")
		}
		return nil //nolint:nilerr // The keys have been compared, and the note says what has not.
	}
	found, err := a.lookAt(ctx, first)
	if !found && err == nil && first == base+1 && base >= firstRevision {
		found, err = a.lookAt(ctx, base)
	}
	if a.soundBelow = first; !found {
		a.note("etcd's hashes differ from revision %d on, though the keys there do not: different versions of etcd can hash differently", first)
	}
	return err
}

var errNoHash = errors.New("the hashes cannot be compared")
