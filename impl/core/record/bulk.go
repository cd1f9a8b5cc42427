package record

import "github.com/assent-go/assent/impl/core/base/slots"

// This file and table.go are for speed alone. No result depends on them.

// Expect reads the index entries that some proposals are about to need. Nothing here
// waits for a read, so the processor overlaps the cache misses that Propose would take in turn.
func (r *Record) Expect(facts []Fact) {
	var read uint32
	for i, index := 0, r.recent.index; i < len(facts) && len(index) > 0; i++ {
		if facts[i].Kind == Proposed {
			read += index[hashOf(facts[i].Digest)&uint64(len(index)-1)]
		}
	}
	r.recent.warmth = read
}

// Extend is Decide for the usual case, done in bulk: it takes decisions from the
// start of facts for as long as each is for the very next slot and claims no gap.
// It returns how many it took, and leaves to Decide any that would evict a slot.
func (r *Record) Extend(facts []Fact) (taken int) {
	high := r.Log.High()
	if !high.Set || high.Less(r.Log.resumed) || r.places != nil {
		return 0
	}
	for last := high.Slot; taken < len(facts) && last < slots.All.Hi; taken, last = taken+1, last+1 {
		fact := &facts[taken]
		if fact.Kind != Decided || fact.Slot != last+1 || fact.Prev.Set && fact.Prev.Slot != last || isOver(r.Log.Len()+1, r.config.Retention) {
			break
		}
		entry := r.Log.first.Append(fact.Slot)
		entry.Digest, entry.Tag, entry.Internal = fact.Digest, fact.Tag, fact.Internal
		entry.Vouched, entry.Answered, entry.counted = false, false, Uncounted
	}
	if taken > 0 {
		r.Log.MarkDirty(slots.Range{Lo: high.Slot + 1, Hi: high.Slot + uint64(taken)})
	}
	return taken
}
