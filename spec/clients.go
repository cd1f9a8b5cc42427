package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// What clients were told. The log gives each operation a position, so no order has
// to be searched for: an ack stands at its slot, and a read just after it.

// Operation is an ack or a read, as a violation names it.
type Operation struct {
	Node string `json:"node"`
	Op   Op     `json:"op"`
	Slot uint64 `json:"slot"`
	// Start and End are in nanoseconds. An ack may lack either.
	Start *int64 `json:"start"`
	End   *int64 `json:"end"`
}

// Operation gives an ack or a read in that form.
func (f Fact) Operation() Operation {
	operation := Operation{Node: f.Node, Op: f.Op, Slot: f.Slot}
	if f.HasStart {
		operation.Start = &f.Start
	}
	if f.HasEnd {
		operation.End = &f.End
	}
	return operation
}

// judgeClients lists the violations of durability and stale at a slot, and the reasons for doubt.
func (w world) judgeClients(slot uint64) (violations []Violation, reasons []string) {
	if w.IsAcknowledgedIn(Durability.Lane(), slot) {
		return nil, nil
	}
	told, held := w.claims(Ack, slot), claims{}
	for said, facts := range w.claims(Decide, slot) {
		said.tag = 0
		held[said] = append(held[said], facts...)
	}
	if len(told) > 0 && len(held) == 0 {
		reasons = append(reasons, fmt.Sprintf("a write was acknowledged at slot %d, which no member holds", slot))
	}
	for said := range told {
		if _, backed := held[said]; len(told) > 1 || len(held) > 1 || len(held) == 1 && !backed {
			groups := slices.SortedFunc(slices.Values(append(told.groups(), held.groups()...)), slices.Compare)
			violations = []Violation{{Kind: Durability, Slot: slot, Groups: groups}}
		}
	}
	pairs := w.stalePairs(slot)
	// An earlier attempt at the same write may be among the facts that are missing.
	proven := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.later.Op == Ack && !w.complete })
	if len(proven) > 0 {
		violations = append(violations, slices.MinFunc(proven, pair.compare).violation())
	} else if len(pairs) > 0 {
		reasons = append(reasons, fmt.Sprintf("the ack of slot %d may be a retry of one that is missing from the record", slot))
	}
	return violations, reasons
}

// pair is two operations, of which one ended before the other started.
type pair struct{ earlier, later Fact }

// stalePairs lists the pairs whose positions are in the wrong order, and whose later operation is at a slot.
func (w world) stalePairs(slot uint64) (pairs []pair) {
	for _, later := range w.facts {
		if later.Slot != slot || later.Op != Read && (later.Op != Ack || w.isRetry(later)) {
			continue
		}
		for _, earlier := range w.facts {
			behind := earlier.Slot > slot || earlier.Slot == slot && later.Op == Ack
			if (earlier.Op == Ack || earlier.Op == Read) && behind && w.precedes(earlier, later) {
				pairs = append(pairs, pair{earlier, later})
			}
		}
	}
	return pairs
}

// precedes reports whether one operation surely ended before another started.
func (w world) precedes(earlier, later Fact) bool {
	return w.shareClock(earlier, later) && earlier.HasEnd && later.HasStart &&
		earlier.End < later.Start && uint64(later.Start-earlier.End) > uint64(w.ClockSkew)
}

func (w world) shareClock(a, b Fact) bool { return !w.OwnClocks || a.Node == b.Node }

// isRetry reports whether another ack of the same slot and value started earlier, or may have.
func (w world) isRetry(ack Fact) bool {
	return slices.ContainsFunc(w.facts, func(other Fact) bool {
		return other.Op == Ack && other.Slot == ack.Slot && other.Value == ack.Value &&
			(!w.shareClock(ack, other) || !other.HasStart || other.Start < ack.Start)
	})
}

// compare puts first the pair that a violation names: the one furthest apart.
func (p pair) compare(other pair) int {
	return cmp.Or(cmp.Compare(other.later.Start, p.later.Start), breakTie(p.later, other.later),
		cmp.Compare(p.earlier.End, other.earlier.End), breakTie(p.earlier, other.earlier))
}

func breakTie(a, b Fact) int {
	compareTimes := func(x, y int64, hasX, hasY bool) int {
		switch {
		case hasX && hasY:
			return cmp.Compare(x, y)
		case hasX:
			return 1
		case hasY:
			return -1
		}
		return 0
	}
	return cmp.Or(cmp.Compare(a.Slot, b.Slot), strings.Compare(a.Node, b.Node), cmp.Compare(a.Op, b.Op),
		compareTimes(a.Start, b.Start, a.HasStart, b.HasStart), compareTimes(a.End, b.End, a.HasEnd, b.HasEnd))
}

func (p pair) violation() Violation {
	earlier, later := p.earlier.Operation(), p.later.Operation()
	return Violation{Kind: Stale, Slot: later.Slot, Groups: apart([]string{earlier.Node, later.Node}), Operations: []Operation{earlier, later}}
}

// apart makes a group of each node.
func apart(names []string) [][]string {
	groups := [][]string{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		groups = append(groups, []string{name})
	}
	return groups
}

// judgeTerms lists the terms that two nodes or more have won.
func (w world) judgeTerms() (violations []Violation) {
	for _, term := range w.slots(Lead) {
		winners := nodes(w.where(func(f Fact) bool { return f.Op == Lead && f.Slot == term }))
		if len(winners) > 1 && !w.IsAcknowledgedIn(Leadership.Lane(), term) {
			violations = append(violations, Violation{Kind: Leadership, Term: &term, Groups: apart(winners)})
		}
	}
	return violations
}
