package etcdwatch

import (
	"context"
	"fmt"
	"slices"

	"github.com/assent-go/assent/spec"
)

// suspects is how many keys of each sort are traced back.
const suspects = 4

// investigate explains a difference in the keys, if there is one, and traces it to the revision that made it.
func (a *audit) investigate(ctx context.Context, d *diff) (differs bool, err error) {
	state, err := dispute(spec.State, d.revision, d.members, d.claims())
	if state == nil {
		return false, err
	}
	a.config.Progress("tracing the keys that differ")
	var keys []string
	for _, r := range slices.Concat(d.unlike[:min(len(d.unlike), suspects)], d.moved[:min(len(d.moved), suspects)]) {
		keys = append(keys, r.key)
	}
	lag := d.lag(state.Groups)
	origin, err := d.trace(ctx, keys)
	if err == nil {
		err = d.realign(ctx, lag)
	}
	if err != nil {
		a.note("the difference at revision %d could not be traced further: %v", d.revision, err)
	}
	var cause *spec.Violation
	if origin != nil && !slices.ContainsFunc(d.members, func(member *audited) bool { return member.at < origin.revision }) {
		if cause, err = dispute(spec.Decide, origin.revision, d.members, origin.claims()); err != nil {
			return true, err
		}
	}
	if cause == nil {
		explainLag(state, d, lag, origin)
		explainState(state, d, lag, nil)
	} else {
		explainLag(cause, d, lag, origin)
		explainRevision(cause, origin)
		explainState(state, d, lag, cause.Keys)
		a.found = append(a.found, *cause)
	}
	a.found = append(a.found, *state)
	return true, nil
}

// trace finds a revision at which some keys came to differ, and gives them as they
// were then. It gives nil if that was before the last compaction.
func (d *diff) trace(ctx context.Context, keys []string) (*diff, error) {
	var origin *diff
	differ := func(revision int64) (bool, error) {
		then := newDiff(revision, d.members)
		for _, key := range keys {
			r, err := d.row(ctx, key, func(int) int64 { return revision })
			if err != nil {
				return false, err
			}
			then.add(r)
		}
		if then.counts[same] < len(keys) {
			origin = then
		}
		return then.counts[same] < len(keys), nil
	}
	base := compactionOf(d.members)
	if old, err := differ(base); old || err != nil || base >= d.revision {
		return nil, err
	}
	// The last probe that differs is the lowest.
	_, err := lowest(base+1, d.revision+1, differ)
	if err != nil {
		return nil, err
	}
	return origin, nil
}

// row reads one key from each member, at a revision of its own.
func (d *diff) row(ctx context.Context, key string, revision func(member int) int64) (r row, err error) {
	r = row{key, make([]*entry, len(d.members))}
	for i, member := range d.members {
		if r.held[i], err = member.entry(ctx, key, member.readAt(revision(i))); err != nil {
			return r, fmt.Errorf("%s: %w", member.Source, err)
		}
	}
	return r, nil
}

// lag says that some members have made fewer revisions of the same log than the others.
type lag struct {
	behind []string
	by     int64
}

// lag is zero unless there are two sides, and the latest writes fell at lower revisions on one.
func (d *diff) lag(groups [][]string) lag {
	if len(groups) != 2 {
		return lag{}
	}
	var sides [2]int
	for i, group := range groups {
		sides[i] = slices.IndexFunc(d.members, func(member *audited) bool { return member.Source == group[0] })
	}
	by := min(d.revision, d.members[sides[0]].at) - min(d.revision, d.members[sides[1]].at)
	// One key with other revisions may be damaged. Two by the same amount have been shifted.
	if gap := func(r row) int64 { return r.held[sides[0]].changed - r.held[sides[1]].changed }; len(d.moved) > 1 && gap(d.lastMoved) != 0 {
		by = gap(d.lastMoved)
	}
	if by < 0 {
		return lag{groups[0], -by}
	}
	return lag{groups[1], by}
}

// realign judges again the keys that the members behind changed last. At one revision
// they have applied more of the log than the others, which is no further damage.
func (d *diff) realign(ctx context.Context, lag lag) error {
	if lag.by == 0 || compactionOf(d.members) > d.revision-lag.by {
		return nil
	}
	aligned := make([]row, len(d.unlike))
	for i, before := range d.unlike {
		var err error
		aligned[i], err = d.row(ctx, before.key, func(member int) int64 {
			if slices.Contains(lag.behind, d.members[member].Source) {
				return d.revision - lag.by
			}
			return d.revision
		})
		if err != nil {
			return err
		}
	}
	for _, before := range d.unlike {
		d.counts[before.likeness()]--
	}
	d.unlike = nil
	for _, r := range aligned {
		d.count(r)
	}
	return nil
}
