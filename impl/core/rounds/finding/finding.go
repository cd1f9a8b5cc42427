// Package finding holds the violations that an agent knows of, and the trace of
// the questions that it could not answer.
//
// Two sets merge to the same result in either order and any number of times. So
// findings can be passed around freely, across views and partitions, and all who
// meet end up with the same ones. A violation, or the count of what has expired,
// leaves a [Set] only when it is acknowledged, and what is acknowledged only grows,
// until the predicates change.
package finding

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Key identifies a violation.
type Key struct {
	// Slot is the term, for leadership.
	Slot uint64
	Kind spec.Kind
	// Predicate is the text of the one that is false, for that kind.
	Predicate string
	// Series is that of the predicate's rounds, and Per its name.
	Series circuit.Series
	Per    string
}

// Lane gives the lane in which the violation happens.
func (k Key) Lane() record.LaneID {
	if k.Kind == spec.Predicate {
		return record.LaneOfSeries(k.Series)
	}
	return LaneOf(k.Kind)
}

// HasSlot reports whether it happens at a slot. A round of a named series is none.
func (k Key) HasSlot() bool { return k.Kind.HasSlot() && k.Series == 0 }

// At is the key of the same sort of violation at another slot. That at slot 0 stands for the sort.
func (k Key) At(slot uint64) Key {
	k.Slot = slot
	return k
}

// Compare puts keys in the order in which they are reported.
func (k Key) Compare(other Key) int {
	if k.Series != other.Series {
		return cmp.Compare(k.Series, other.Series)
	}
	if k.Slot != other.Slot && k.Kind.HasSlot() == other.Kind.HasSlot() {
		return cmp.Compare(k.Slot, other.Slot)
	}
	return cmp.Or(k.Kind.Compare(other.Kind), strings.Compare(k.Predicate, other.Predicate))
}

// Finding is a violation at a slot or in a term, with its evidence.
type Finding struct {
	Key
	Groups    Groups
	Readings  Readings
	Inversion Inversion
}

// LaneOf gives the lane in which violations of a kind happen.
func LaneOf(kind spec.Kind) record.LaneID { return record.LaneID(slices.Index(Lanes[:], kind.Lane())) }

// Lanes has the name that users know each lane by. Those of named series are not listed.
var Lanes = [...]spec.Lane{
	record.Log: spec.LogLane, record.States: spec.StateLane, record.Observations: spec.ObservationLane,
	record.Clients: spec.ClientLane, record.Terms: spec.TermLane,
}

// Set is a value: no method changes it. The zero value is empty.
type Set struct {
	// Tree holds at most one violation of each kind that has no slot or term, in order.
	Tree []spec.Violation
	// Lowest holds the first spec.MaxViolations of the rest, in order, and Unlisted the slots of the others.
	Lowest   []Finding
	Unlisted []Unlisted
	// Count is the most violations at slots that any one view has counted.
	Count   uint64
	Expired [record.LaneCount]Expiry
	// Acknowledged is what an operator has dealt with. None of the above lies within it.
	Acknowledged Acknowledgement
	// Generation counts acknowledgements. Tree and Count have no slot to be
	// acknowledged by, so those of an earlier generation are dropped.
	Generation uint64
}

// Combine is the union.
func (s Set) Combine(other Set) (union Set) {
	if other.IsZero() {
		return s
	}
	if s.Generation < other.Generation {
		s, other = other, s
	}
	if other.Generation < s.Generation {
		other.Tree, other.Count = nil, 0
	}
	union.Count, union.Generation, union.Acknowledged = max(s.Count, other.Count), s.Generation, s.Acknowledged.combine(other.Acknowledged)
	union.Tree = Union(s.Tree, other.Tree, func(a, b spec.Violation) int { return a.Kind.Compare(b.Kind) }, firstViolation)
	lowest := Union(s.Lowest, other.Lowest, func(a, b Finding) int { return a.Compare(b.Key) }, func(a, b Finding) Finding {
		return Finding{a.Key, a.Groups.Combine(b.Groups), a.Readings.Combine(b.Readings), a.Inversion.Combine(b.Inversion)}
	})
	lowest = union.unacknowledged(lowest)
	union.Lowest = lowest[:min(len(lowest), spec.MaxViolations)]
	union.Unlisted = union.joinUnlisted(slices.Concat(s.Unlisted, other.Unlisted), lowest[len(union.Lowest):])
	for id := range record.LaneCount {
		union.Expired[id] = union.unexcused(id, s.Expired[id]).combine(union.unexcused(id, other.Expired[id]))
	}
	return union
}

// firstViolation picks one of two accounts of a bad tree, the same in either order.
func firstViolation(a, b spec.Violation) spec.Violation {
	if cmp.Or(strings.Compare(a.Detail, b.Detail), slices.CompareFunc(a.Groups, b.Groups, slices.Compare)) <= 0 {
		return a
	}
	return b
}

// IsEmpty reports whether no violation has been found.
func (s *Set) IsEmpty() bool { return len(s.Tree)+len(s.Lowest)+len(s.Unlisted) == 0 }

// IsZero reports whether nothing has been found, has expired or has been acknowledged.
func (s *Set) IsZero() bool {
	return s.IsEmpty() && s.Count == 0 && s.Generation == 0 && s.Expired == [record.LaneCount]Expiry{} && s.Acknowledged.IsEmpty()
}

// First is the lowest slot with a violation.
func (s Set) First() slots.Mark {
	first, _ := s.FirstOfKind()
	return first
}

// FirstOfKind is First, with the kind of that violation.
func (s Set) FirstOfKind() (first slots.Mark, kind spec.Kind) {
	for i := 0; i < len(s.Lowest) && !first.Set; i++ {
		if s.Lowest[i].HasSlot() {
			first, kind = slots.At(s.Lowest[i].Slot), s.Lowest[i].Kind
		}
	}
	for i := range s.Unlisted {
		if lowest := s.Unlisted[i].Slots[0].Lo; s.Unlisted[i].HasSlot() && !first.Precedes(lowest) {
			first, kind = slots.At(lowest), s.Unlisted[i].Kind
		}
	}
	return first, kind
}

// Violated returns the slots of a lane that have a violation.
func (s Set) Violated(lane record.LaneID) *slots.Set {
	return s.where(func(key Key) bool { return key.Lane() == lane })
}

// Where returns the slots that have a violation of some kinds.
func (s Set) Where(wanted func(spec.Kind) bool) *slots.Set {
	return s.where(func(key Key) bool { return wanted(key.Kind) })
}

func (s Set) where(wanted func(Key) bool) *slots.Set {
	violated := slots.SetOf()
	for _, found := range s.Lowest {
		if wanted(found.Key) {
			violated.Add(slots.One(found.Slot))
		}
	}
	for _, unlisted := range s.Unlisted {
		if wanted(unlisted.Key) {
			violated = slots.SetOf(violated.Ranges(), unlisted.Slots)
		}
	}
	return violated
}

// Admits reports whether a finding with this key would be among the lowest.
func (s Set) Admits(key Key) bool {
	return len(s.Lowest) < spec.MaxViolations || key.Compare(s.Lowest[len(s.Lowest)-1].Key) <= 0
}

// Knows reports whether a finding would add nothing to the set.
func (s Set) Knows(found Finding) bool {
	at, listed := slices.BinarySearchFunc(s.Lowest, found.Key, func(f Finding, key Key) int { return f.Compare(key) })
	if !listed {
		return !s.Admits(found.Key) && slices.ContainsFunc(s.Unlisted, func(u Unlisted) bool {
			return u.Key == found.At(0) && slices.ContainsFunc(u.Slots, slots.One(found.Slot).Overlaps)
		})
	}
	known := &s.Lowest[at]
	return known.Inversion.Combine(found.Inversion) == known.Inversion &&
		slices.EqualFunc(known.Groups.Combine(found.Groups), known.Groups, func(a, b Group) bool { return len(a.Nodes) == len(b.Nodes) })
}

// Result draws the verdict. The reasons count only if nothing was found.
func (s Set) Result(reasons []string) spec.Result {
	listed, more := s.listing()
	violations := slices.Clone(s.Tree)
	for _, finding := range listed {
		violations = append(violations, finding.Violation())
	}
	result := spec.NewResult(violations, reasons)
	result.MoreViolations += more
	for _, expiry := range s.Expired {
		result.Compared.Expired += expiry.Count
	}
	return result
}

// Violation gives the finding in the form that users see.
func (f Finding) Violation() spec.Violation {
	var violation spec.Violation
	switch {
	case f.Kind == spec.Leadership:
		violation = spec.Violation{Kind: f.Kind, Term: new(f.Slot), Groups: apart(slices.Collect(maps.Keys(f.Groups.byNode()))...)}
	case f.Inversion.Found():
		earlier, later := f.Inversion.Earlier.Shown(), f.Inversion.Later.Shown()
		return spec.Violation{Kind: spec.Stale, Slot: later.Slot, Groups: apart(earlier.Node, later.Node), Operations: []spec.Operation{earlier, later}}
	default:
		violation = f.withClaims()
	}
	if len(f.Groups)+len(f.Readings) == 0 {
		violation.Detail = "the evidence is not at hand: it was not among the lowest when it was found, or has left retention"
	}
	return violation
}

func (f Finding) withClaims() spec.Violation {
	type row struct {
		nodes []string
		claim string
	}
	var rows []row
	if f.Kind == spec.Irrevocability {
		for node, claims := range f.Groups.byNode() {
			rows = append(rows, row{[]string{node}, strings.Join(claims, " and ")})
		}
	} else {
		for _, group := range f.Groups {
			rows = append(rows, row{slices.Clone(group.Nodes), group.Claim.String()})
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return slices.Compare(a.nodes, b.nodes) })
	violation := spec.Violation{Kind: f.Kind, Slot: f.Slot, Groups: [][]string{}, Predicate: f.Predicate, Per: f.Per}
	violation.Aggregates, violation.Witnesses = f.Readings.shown()
	for _, row := range rows {
		violation.Groups, violation.Claims = append(violation.Groups, row.nodes), append(violation.Claims, row.claim)
	}
	return violation
}

// Union merges two sorted lists into one, and changes neither. Elements that
// compare equal are joined, or taken to be the same if join is nil. It copies no
// list that has nothing to gain, so agents in one process share the names in a finding.
func Union[List ~[]E, E any](a, b List, compare func(E, E) int, join func(E, E) E) List {
	switch {
	case len(b) == 0 || len(a) == len(b) && &a[0] == &b[0]:
		return a
	case len(a) == 0 || join == nil && slices.EqualFunc(a, b, func(x, y E) bool { return compare(x, y) == 0 }):
		return b
	}
	union := make(List, 0, max(len(a), len(b)))
	for len(a) > 0 && len(b) > 0 {
		switch order := compare(a[0], b[0]); {
		case order < 0:
			union, a = append(union, a[0]), a[1:]
		case order > 0:
			union, b = append(union, b[0]), b[1:]
		case join == nil:
			union, a, b = append(union, a[0]), a[1:], b[1:]
		default:
			union, a, b = append(union, join(a[0], b[0])), a[1:], b[1:]
		}
	}
	return append(append(union, a...), b...)
}

// apart makes a group of each node.
func apart(names ...string) [][]string {
	slices.Sort(names)
	return slices.AppendSeq([][]string{}, slices.Chunk(slices.Compact(names), 1))
}
