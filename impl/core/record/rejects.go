package record

import (
	"iter"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// Rejects counts those of one value.
//
// A reject must not outlive its proposal, or it would be held against the next one.
// So it is Paired with one that the record holds, and is evicted with that. If there is
// none it is Stray: its proposal was made at another node, or is missing.
type Rejects struct{ Paired, Stray uint64 }

// Plus adds two counts.
func (r Rejects) Plus(other Rejects) Rejects {
	return Rejects{r.Paired + other.Paired, r.Stray + other.Stray}
}

// Reject counts a reject. If a proposal that is missing may be the one that failed, it is paired with no other.
func (r *Record) Reject(value digest.Digest, missing bool) Turnover {
	turnover := r.makeRoom()
	for _, g := range []*generation{&r.older, &r.recent} {
		if !missing && g.rejects[value].Paired < uint64(g.count(value)) {
			g.reject(value, Rejects{Paired: 1})
			return turnover
		}
	}
	r.recent.reject(value, Rejects{Stray: 1})
	return turnover
}

func (g *generation) reject(value digest.Digest, more Rejects) {
	if g.rejects == nil {
		g.rejects = map[digest.Digest]Rejects{}
	}
	if g.rejects[value].Stray == 0 && more.Stray > 0 {
		g.strays++
	}
	g.rejects[value] = g.rejects[value].Plus(more)
}

// Rejects counts those of a value that are on record.
func (r *Record) Rejects(value digest.Digest) Rejects {
	return r.older.rejects[value].Plus(r.recent.rejects[value])
}

// HasRejects reports whether there is any.
func (r *Record) HasRejects() bool { return len(r.older.rejects)+len(r.recent.rejects) > 0 }

// Rejected visits the rejects of one generation, in order.
func (r *Record) Rejected(older bool) iter.Seq2[digest.Digest, Rejects] {
	return func(yield func(digest.Digest, Rejects) bool) {
		rejects := r.generation(older).rejects
		for _, value := range slices.SortedFunc(maps.Keys(rejects), digest.Digest.Compare) {
			if !yield(value, rejects[value]) {
				return
			}
		}
	}
}

// RestoreRejects puts back what Rejected gave, after the proposals. Damage may have taken some of those.
func (r *Record) RestoreRejects(older bool, value digest.Digest, rejects Rejects) {
	g := r.generation(older)
	paired := min(rejects.Paired, uint64(g.count(value))-g.rejects[value].Paired)
	g.reject(value, Rejects{paired, rejects.Stray + rejects.Paired - paired})
}
