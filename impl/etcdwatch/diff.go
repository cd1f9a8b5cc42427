package etcdwatch

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/internal/watch"
)

// progressEvery is how many keys lie between two words of progress.
const progressEvery = 500

// row is one key at each member. An entry is nil where the key is missing.
type row struct {
	key  string
	held []*entry
}

// field is one part of a key, by etcd's name for it.
type field struct {
	name  string
	equal func(a, b *entry) bool
}

var (
	// contentFields are what clients wrote, and placeFields where in the history that fell.
	contentFields = []field{
		{"value", func(a, b *entry) bool { return a.value == b.value }},
		{"version", func(a, b *entry) bool { return a.version == b.version }},
		{"lease", func(a, b *entry) bool { return a.lease == b.lease }},
	}
	placeFields = []field{
		{"create_revision", func(a, b *entry) bool { return a.created == b.created }},
		{"mod_revision", func(a, b *entry) bool { return a.changed == b.changed }},
	}
)

func (r row) present() []*entry {
	return slices.DeleteFunc(slices.Clone(r.held), func(e *entry) bool { return e == nil })
}

// differing names those of some fields on which the members that have the key differ.
func (r row) differing(fields []field) (names []string) {
	present := r.present()
	for _, f := range fields {
		if slices.ContainsFunc(present, func(e *entry) bool { return !f.equal(e, present[0]) }) {
			names = append(names, f.name)
		}
	}
	return names
}

// likeness is how a key compares across the members.
type likeness int

const (
	same likeness = iota
	missing
	changed
	// shifted: only its revisions differ, as for every key that is written after a lost write.
	shifted
	likenesses
)

func (r row) likeness() likeness {
	switch first := r.held[0]; {
	case !slices.ContainsFunc(r.held, func(e *entry) bool { return e != first && (e == nil || first == nil || *e != *first) }):
		return same
	case slices.Contains(r.held, nil):
		return missing
	case len(r.differing(contentFields)) > 0:
		return changed
	}
	return shifted
}

// earliest is the lowest revision at which any member last changed the key.
func (r row) earliest() int64 {
	earliest := int64(math.MaxInt64)
	for _, e := range r.present() {
		earliest = min(earliest, e.changed)
	}
	return earliest
}

// keepEarliest leaves so many rows, those that were changed longest ago first.
func keepEarliest(rows []row, count int) []row {
	slices.SortFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(a.earliest(), b.earliest()), cmp.Compare(a.key, b.key)) })
	return rows[:min(len(rows), count)]
}

// diff is what came of reading some members' keys side by side. Its size does not depend on the store's.
type diff struct {
	revision int64
	members  []*audited
	// digests has one for each member.
	digests []digest.Digest
	counts  [likenesses]int
	// unlike is the earliest keys that are missing or changed, moved the earliest that are
	// shifted, and lastMoved the latest of those.
	unlike, moved []row
	lastMoved     row
}

func newDiff(revision int64, members []*audited) *diff {
	return &diff{revision: revision, members: members, digests: make([]digest.Digest, len(members))}
}

func (d *diff) add(r row) {
	var form []byte
	for i, e := range r.held {
		if e != nil {
			form = append(append(form[:0], d.digests[i].String()...), e.value.String()...)
			for _, number := range []int64{e.created, e.changed, e.version, e.lease} {
				form = binary.AppendVarint(form, number)
			}
			d.digests[i] = digest.XXH3.Sum(append(form, e.key...))
		}
	}
	d.count(r)
}

func (d *diff) count(r row) {
	likeness, sample := r.likeness(), &d.unlike
	if d.counts[likeness]++; likeness == same {
		return
	}
	if likeness == shifted {
		if sample = &d.moved; d.lastMoved.held == nil || r.earliest() > d.lastMoved.earliest() {
			d.lastMoved = r
		}
	}
	if *sample = append(*sample, r); len(*sample) > 2*watch.ListedKeys {
		*sample = keepEarliest(*sample, watch.ListedKeys)
	}
}

// readAt is the member's own revision that stands for one of the cluster's.
func (m *audited) readAt(revision int64) int64 { return max(min(revision, m.at), int64(m.Compaction)) }

// claims is each member's digest. One that stands at a lower revision differs even if its keys do not.
func (d *diff) claims() (claims []string) {
	for i, member := range d.members {
		claims = append(claims, fmt.Sprint(min(d.revision, member.at), d.digests[i]))
	}
	return claims
}

// compareKeys reads what some members held at a revision, and compares the rows for which
// wanted is true. If a member fails, it is dropped, and the others are read again.
func (a *audit) compareKeys(ctx context.Context, members []*audited, revision int64, wanted func(row) bool) *diff {
	d, read := newDiff(revision, members), 0
	failed, err := merge(ctx, members, revision, func(r row) {
		if read++; read%progressEvery == 1 {
			a.config.Progress(fmt.Sprintf("reading the keys at revision %d: %d so far", revision, read-1))
		}
		if wanted == nil || wanted(r) {
			d.add(r)
		}
	})
	if err != nil {
		a.drop(members[failed], err)
		return a.compareKeys(ctx, slices.Delete(slices.Clone(members), failed, failed+1), revision, wanted)
	}
	d.unlike, d.moved = keepEarliest(d.unlike, watch.ListedKeys), keepEarliest(d.moved, watch.ListedKeys)
	return d
}

// merge visits every key that any member has, in order. It holds one page of each member at a time.
func merge(ctx context.Context, members []*audited, revision int64, visit func(row)) (failed int, err error) {
	pulls, heads := make([]func() (*entry, error, bool), len(members)), make([]*entry, len(members))
	for i, member := range members {
		pull, stop := iter.Pull2(member.entries(ctx, member.readAt(revision)))
		defer stop()
		pulls[i] = pull
	}
	for {
		var lowest *entry
		for i := range heads {
			if heads[i] == nil {
				if heads[i], err, _ = pulls[i](); err != nil {
					return i, err
				}
			}
			if heads[i] != nil && (lowest == nil || heads[i].key < lowest.key) {
				lowest = heads[i]
			}
		}
		if lowest == nil {
			return 0, nil
		}
		r := row{lowest.key, make([]*entry, len(members))}
		for i, head := range heads {
			if head != nil && head.key == r.key {
				r.held[i], heads[i] = head, nil
			}
		}
		visit(r)
	}
}
