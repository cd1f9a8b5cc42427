package record

import (
	"iter"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
)

// What follows is for a host that fills a record before it starts an agent on
// it, as from a journal, and for writing a record out.

// Add records a fact.
func (r *Record) Add(fact *Fact) {
	switch fact.Kind {
	case Proposed:
		r.Propose(fact.Digest)
	case Decided:
		r.Decide(fact.Decision)
	case Stated:
		r.State(fact.Slot, fact.Digest)
	case Resumed:
		r.Resume(fact.Slot)
	case Led:
		r.Lead(fact.Slot)
	case Rejected:
		r.Reject(fact.Digest, false)
	}
}

// HasAged reports whether there is an older generation of proposals.
func (r *Record) HasAged() bool { return r.older.len() > 0 }

// Generation visits the proposals of one generation, in order, and how often each was made.
func (r *Record) Generation(older bool) iter.Seq2[digest.Digest, uint32] {
	return func(yield func(digest.Digest, uint32) bool) {
		g := r.generation(older)
		for _, value := range g.values {
			if !yield(value, max(g.repeats[value], 1)) {
				return
			}
		}
	}
}

// RestoreProposal puts back what Generation gave.
func (r *Record) RestoreProposal(older bool, value digest.Digest, count uint32) {
	g := r.generation(older)
	if g.add(value); count > 1 {
		g.setRepeats(value, count)
	}
}

func (r *Record) generation(older bool) *generation {
	if older {
		return &r.older
	}
	return &r.recent
}

// RestoreEmpty puts back a range that EmptyWithin gave.
func (l *Lane) RestoreEmpty(r slots.Range) {
	// After damage the value above the range may be missing, and no claim may lie above High.
	if high := l.High(); high.Set && r.Hi < high.Slot {
		l.addEmpty(r)
	}
}
