package record

import (
	"cmp"
	"fmt"
	"iter"
	"maps"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
)

// MaxValuesPerSlot bounds the different values kept for one slot of one node.
// Two already make a violation, so those beyond the limit can hide none.
const MaxValuesPerSlot = 16

// maxDirtyRanges bounds the ranges that a lane keeps dirty.
const maxDirtyRanges = 16

// Claim is one thing that a node can say of a slot: a value, or that it is empty.
type Claim struct {
	Digest digest.Digest
	Tag    uint64
	Empty  bool
	// Told marks, in the evidence against durability, a value that a client was told of.
	Told bool
}

// Compare orders claims, so that sets of them have one form.
func (c Claim) Compare(other Claim) int {
	switch {
	case c.Empty != other.Empty:
		return order(c.Empty)
	case c.Told != other.Told:
		return order(c.Told)
	}
	return cmp.Or(c.Digest.Compare(other.Digest), cmp.Compare(c.Tag, other.Tag))
}

// order compares two flags that differ, given the first. False comes before true.
func order(first bool) int {
	if first {
		return 1
	}
	return -1
}

// ToldPrefix starts the text of a claim that is Told.
const ToldPrefix = "acknowledged "

// String gives "empty", or the digest in hex and any tag after a slash.
func (c Claim) String() string {
	switch {
	case c.Empty:
		return "empty"
	case c.Told:
		return ToldPrefix + c.Digest.String()
	case c.Tag != 0:
		return fmt.Sprintf("%v/%d", c.Digest, c.Tag)
	}
	return c.Digest.String()
}

// Entry is a value that the node holds at some slot. Its lane keeps its tag.
type Entry struct {
	Digest digest.Digest
	// Internal: this node marked the entry as made by the protocol.
	Internal bool
	// Vouched: a round found that the entry passes validity. Remembering this
	// keeps it valid when its proposer is gone or the proposal is evicted.
	Vouched bool
	// The rest is for the slot as a whole, and is kept in its first entry.
	// Answered: a round has compared or evaluated it, and left no question open.
	Answered bool
	// counted is the share under which this node counts the slot. Of all that hold it, one does.
	counted Share
}

// Share says how many members have a claim about a slot.
type Share uint8

// The shares.
const (
	Uncounted Share = iota
	Alone
	BySome
	ByAll
)

// Shares counts slots by their share. That of Uncounted stays zero.
type Shares [ByAll + 1]uint64

// Plus adds two counts.
func (s Shares) Plus(other Shares) Shares {
	return Shares{0, s[Alone] + other[Alone], s[BySome] + other[BySome], s[ByAll] + other[ByAll]}
}

// tagged is an entry with its tag.
type tagged struct {
	Entry
	tag uint64
}

// Lane holds one node's claims about a run of slots: its log, say, or its state digests.
type Lane struct {
	// first has the first value claimed at each slot, and later any others.
	first slots.Map[Entry]
	tags  tags
	later map[uint64][]tagged
	empty slots.Set
	// torn is the slots with more than one claim.
	torn slots.Set
	// forgotten is the highest slot that has left retention. It and all below are unknown.
	forgotten slots.Mark
	// resumed is the highest slot that the node has said it need not report.
	resumed slots.Mark
	// shares sums up the entries' counted, and none above lastCounted has one.
	shares      Shares
	lastCounted slots.Mark
	// retracted spans the retained slots at which a value has stopped being Vouched.
	retracted slots.Set

	// Dirty is the slots that await comparison.
	Dirty slots.Set
}

// add claims a value at a slot, and reports whether that is news.
func (l *Lane) add(slot, tag uint64, entry Entry) bool {
	if l.forgotten.Reaches(slot) {
		return false
	}
	changed := slots.One(slot)
	if high := l.High(); !high.Reaches(slot) {
		// Taking in the gap keeps a sparse log's dirty slots in one range.
		if high.Set {
			changed.Lo = high.Slot + 1
		}
		l.first.Append(slot, 1)[0] = entry
		l.tags.set(slot, tag, slots.Mark{})
	} else if !l.addLate(slot, tag, entry) {
		return false
	}
	l.MarkDirty(changed)
	return true
}

func (l *Lane) addLate(slot, tag uint64, entry Entry) bool {
	values := 0
	for claim, held := range l.At(slot) {
		if claim == (Claim{Digest: entry.Digest, Tag: tag}) {
			marked := entry.Internal && !held.Internal
			held.Internal = held.Internal || marked
			return marked
		}
		values++
	}
	switch {
	case values == 0:
		l.tags.set(slot, tag, l.first.Above(slot))
		l.first.Insert(slot, entry)
	case values == MaxValuesPerSlot:
		return false
	case l.later == nil:
		l.later = map[uint64][]tagged{slot: {{entry, tag}}}
	default:
		l.later[slot] = append(l.later[slot], tagged{entry, tag})
	}
	if values > 0 || l.empty.Contains(slot) {
		l.torn.Add(slots.One(slot))
	}
	l.first.Get(slot).Answered = false
	return true
}

// addEmpty claims that a range just below a held value is empty, and reports whether that is news.
func (l *Lane) addEmpty(r slots.Range) bool {
	r, retained := r.Above(l.forgotten)
	if !retained {
		return false
	}
	// Only the part that is not yet known to be empty can tear more slots.
	for fresh := range l.empty.Outside(r) {
		for slot, entry := range l.first.Within(fresh) {
			l.torn.Add(slots.One(slot))
			entry.Answered = false
		}
	}
	if !l.empty.Add(r) {
		return false
	}
	l.MarkDirty(r)
	return true
}

// forget drops every claim up to a slot.
func (l *Lane) forget(through uint64) {
	gone := slots.Range{Hi: through}
	l.Uncount(gone)
	l.first.DropThrough(through)
	l.tags.changes.DropBelowFloor(through)
	l.forgotten = l.forgotten.Max(slots.At(through))
	maps.DeleteFunc(l.later, func(slot uint64, _ []tagged) bool { return gone.Contains(slot) })
	l.empty.Remove(gone)
	l.torn.Remove(gone)
	l.retracted.Remove(gone)
	l.Dirty.Remove(gone)
}

// Len counts the slots that hold a value.
func (l *Lane) Len() int { return l.first.Len() }

// High is the highest slot that holds a value. No claim lies above it.
func (l *Lane) High() slots.Mark { return l.first.Last() }

// Resumed is the highest slot that the node need not report.
func (l *Lane) Resumed() slots.Mark { return l.resumed }

// Reach is how far the node has come: the highest slot that it holds, or resumed at.
func (l *Lane) Reach() slots.Mark { return l.High().Max(l.resumed) }

// Below is the highest such slot below limit.
func (l *Lane) Below(limit uint64) slots.Mark {
	if l.resumed.Reaches(limit) {
		return l.first.Below(limit)
	}
	return l.first.Below(limit).Max(l.resumed)
}

// Forgotten is the highest slot that has left retention.
func (l *Lane) Forgotten() slots.Mark { return l.forgotten }

// Extent is the smallest range that holds every claim, and every retained slot
// that the node need not report, if there is any.
func (l *Lane) Extent() (slots.Range, bool) {
	extent := slots.Range{Lo: l.first.First().Slot, Hi: l.High().Slot}
	if empty, found := l.empty.Hull(); found {
		extent = extent.Hull(empty)
	}
	if l.forgotten.Less(l.resumed) {
		return slots.Range{Lo: l.forgotten.Next().Slot, Hi: l.Reach().Slot}, true
	}
	return extent, l.Len() > 0
}

// Holes visits the parts of r that the node has yet to speak for: it has no claim
// there, and has not resumed beyond them.
func (l *Lane) Holes(r slots.Range) iter.Seq[slots.Range] {
	return func(yield func(slots.Range) bool) {
		for rest, left := r.Above(l.resumed); left; {
			// gap is the slots up to the next one that holds a value.
			gap, found, next := rest, true, slots.At(rest.Hi)
			for slot := range l.first.Within(rest) {
				if found = slot > gap.Lo; found {
					gap.Hi, next = slot-1, slots.At(slot)
					break
				}
				gap.Lo, found, next = slot+1, slot < rest.Hi, slots.At(rest.Hi)
			}
			for hole := range l.empty.Outside(gap) {
				if !found || !yield(hole) {
					return
				}
			}
			rest, left = rest.Above(next)
		}
	}
}

// Shares counts the slots that this node counts for the cluster.
func (l *Lane) Shares() Shares { return l.shares }

// Count has this node count the slots of a range that hold a value.
func (l *Lane) Count(r slots.Range, share Share) {
	for first, run := range l.first.Runs(r) {
		for i := range run {
			if before := run[i].counted; before != Uncounted {
				l.shares[before]--
			}
			run[i].counted = share
		}
		if share != Uncounted {
			l.shares[share], l.lastCounted = l.shares[share]+uint64(len(run)), l.lastCounted.Max(slots.At(first+uint64(len(run)-1)))
		}
	}
}

// Uncount has it count no slot of a range.
func (l *Lane) Uncount(r slots.Range) {
	if l.lastCounted.Reaches(r.Lo) {
		l.Count(r, Uncounted)
	}
}

// Retract has an entry at a slot no longer be Vouched.
func (l *Lane) Retract(slot uint64, entry *Entry) {
	span := slots.One(slot)
	if earlier, some := l.Retracted(); some {
		span = span.Hull(earlier)
	}
	entry.Vouched = false
	l.retracted.Add(span)
}

// Retracted spans the slots at which a journal may have marks that no longer hold.
func (l *Lane) Retracted() (slots.Range, bool) { return l.retracted.Hull() }

// Torn reports whether some slot of r has more than one claim.
func (l *Lane) Torn(r slots.Range) bool { return l.torn.Overlaps(r) }

// Within visits the first value of each slot in r that has one, in order.
func (l *Lane) Within(r slots.Range) iter.Seq2[uint64, *Entry] { return l.first.Within(r) }

// Run is the first values of some slots in a row, which have one tag.
type Run struct {
	First, Tag uint64
	Entries    []Entry
}

// Runs is Within, for many slots at a time.
func (l *Lane) Runs(r slots.Range) iter.Seq[Run] {
	return func(yield func(Run) bool) {
		for part, tag := range l.tags.within(r) {
			for first, entries := range l.first.Runs(part) {
				if !yield(Run{first, tag, entries}) {
					return
				}
			}
		}
	}
}

// EmptyWithin visits the ranges in r that are claimed to be empty, in order.
func (l *Lane) EmptyWithin(r slots.Range) iter.Seq[slots.Range] { return l.empty.Within(r) }

// First is the first value at a slot, or nil.
func (l *Lane) First(slot uint64) *Entry { return l.first.Get(slot) }

// At visits every value at a slot, with the part of it that nodes must agree on.
func (l *Lane) At(slot uint64) iter.Seq2[Claim, *Entry] {
	return func(yield func(Claim, *Entry) bool) {
		if first := l.first.Get(slot); first == nil || !yield(Claim{Digest: first.Digest, Tag: l.tags.at(slot)}, first) {
			return
		}
		later := l.later[slot]
		for i := range later {
			if !yield(Claim{Digest: later[i].Digest, Tag: later[i].tag}, &later[i].Entry) {
				return
			}
		}
	}
}

// Claims lists every claim about a slot. It is empty if the slot is unknown.
func (l *Lane) Claims(slot uint64) (claims []Claim) {
	for claim := range l.At(slot) {
		claims = append(claims, claim)
	}
	if l.empty.Contains(slot) {
		claims = append(claims, Claim{Empty: true})
	}
	return claims
}

// MarkDirty makes a range dirty. If that leaves too many, the closest are joined,
// which is safe: a slot that is needlessly dirty is only compared again.
func (l *Lane) MarkDirty(r slots.Range) {
	for l.Dirty.Add(r); l.Dirty.Len() > maxDirtyRanges; {
		narrowest, end := slots.All, slots.Mark{}
		for dirty := range l.Dirty.Within(slots.All) {
			if end.Set && dirty.Lo-end.Slot < narrowest.Hi-narrowest.Lo {
				narrowest = slots.Range{Lo: end.Slot, Hi: dirty.Lo}
			}
			end = slots.At(dirty.Hi)
		}
		l.Dirty.Add(narrowest)
	}
}

// MarkAllDirty makes every claim dirty, as of now.
func (l *Lane) MarkAllDirty() {
	l.Dirty.Remove(slots.All)
	if extent, found := l.Extent(); found {
		l.MarkDirty(extent)
	}
}
