package record

import (
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
)

// This file and table.go are for speed alone. No result depends on them.

// Expect reads the index entries that some proposals are about to need. Nothing here
// waits for a read, so the processor overlaps the cache misses that Propose would take in turn.
func (r *Record) Expect(facts []Fact) {
	var read uint32
	for i, g := 0, &r.recent; i < len(facts) && len(g.index) > 0; i++ {
		if facts[i].Kind == Proposed {
			read += g.index[g.home(hashOf(&facts[i].Digest))]
		}
	}
	r.recent.warmth = read
}

// Extend is Decide for the usual case, done in bulk: it takes decisions from the start of facts
// for as long as each is for the very next slot, with the same tag and no gap. It returns how far it
// came, and leaves to Decide any that would evict a slot. The proposals among them go to propose, which must not look at the log.
func (r *Record) Extend(facts []Fact, propose func(digest.Digest)) (taken int) {
	high := r.Log.High()
	if !high.Set || high.Less(r.Log.resumed) || r.places != nil {
		return 0
	}
	tag, last := r.Log.tags.at(high.Slot), high.Slot
	limit := last + min(uint64(max(0, capacity(r.config.Retention)-r.Log.Len())), slots.All.Hi-last)
	for i := range facts {
		fact := &facts[i]
		if fact.Kind == Proposed {
			continue
		}
		if fact.Kind != Decided || last == limit || fact.Slot != last+1 || fact.Tag != tag || fact.Prev.Set && fact.Prev.Slot != last {
			break
		}
		taken, last = i+1, last+1
	}
	var entries []Entry
	for i := range facts[:taken] {
		fact := &facts[i]
		if fact.Kind == Proposed {
			propose(fact.Digest)
			continue
		}
		if len(entries) == 0 {
			entries = r.Log.first.Append(fact.Slot, int(last-fact.Slot)+1)
		}
		entry := &entries[0]
		entry.Digest, entry.Internal, entry.Vouched, entry.Answered, entry.counted = fact.Digest, fact.Internal, false, false, Uncounted
		entries = entries[1:]
	}
	if taken > 0 {
		r.Log.MarkDirty(slots.Range{Lo: high.Slot + 1, Hi: last})
	}
	return taken
}

// Vouch marks the first value at each slot of a range.
func (l *Lane) Vouch(r slots.Range) {
	for _, run := range l.first.Runs(r) {
		for i := range run {
			run[i].Vouched = true
		}
	}
}

// AnsweredThrough is the highest slot of a range up to which all are Answered.
func (l *Lane) AnsweredThrough(r slots.Range) (through slots.Mark) {
	for first, run := range l.first.Runs(r) {
		answered := 0
		for answered < len(run) && run[answered].Answered {
			answered++
		}
		if answered > 0 {
			through = slots.At(first + uint64(answered-1))
		}
		if answered < len(run) {
			break
		}
	}
	return through
}
