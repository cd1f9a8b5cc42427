// Package account says what a running agent may show, and what it must.
//
// [spec.Judge] has the one right answer for a set of facts. A running agent has
// less to go on. Its cluster evicts old slots, loses proposals and records, starts
// to watch late, changes its
// roster and its settings, and is told by an operator to look away. Each of those excuses an
// agent from one thing, and only if it leaves a trace:
//
//	What happened                   A violation may go unreported if      The trace
//	a member evicted its slot       it was not compared in time           the count of expired slots
//	a proposal may be missing       it is of validity, once or rejected   the verdict is not "certified"
//	an ack may be missing           it is a stale ack                     the verdict is not "certified"
//	the agents armed themselves     it is one of those, at a lower slot   the slot where validity starts
//	an operator acknowledged it     it is at that slot, in that lane      the acknowledged slots
//
// Nothing excuses a false alarm, a violation that is taken back, or a Wait that
// succeeds too soon. The checks for once and rejected look back only as far as the retention.
// A period of grace changes only when an answer is due.
//
// Each function returns what is wrong, or nil. It is test equipment, and no promise to users.
package account

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/spec"
)

// Run is all that has happened so far.
type Run struct {
	// Options has the roster, the checks, and all that operators have acknowledged.
	spec.Options
	// Held is the facts given to each member's present record, in order, evicted or not.
	Held []spec.Fact
	// Truth is all that happened: also what was withheld, or given to a record that is lost.
	Truth []spec.Fact
	// Replaced lists the nodes that have lost a record, or have left the roster.
	Replaced []string
	// Evicted has the highest slot that any record has evicted, for each lane in which one has.
	Evicted map[spec.Lane]uint64
	// EvictedProposals lists the values of which some record has evicted a proposal.
	EvictedProposals []string
	// EvictedRejects is the same for rejects.
	EvictedRejects []string
	// Restarted says that some agent has been.
	Restarted bool
	// Gap says that a proposal may be missing from the records, for all that the agents know.
	Gap bool
	// ExpiryAcknowledged says that an operator has acknowledged expired slots.
	ExpiryAcknowledged bool
}

// FalseAlarm judges any result at any time: what it reports has really happened.
func (r Run) FalseAlarm(result spec.Result) error {
	options := r.Options
	options.Acknowledged, options.AcknowledgedIn = nil, nil
	truth := r.truth(options)
	for _, alarm := range result.Violations {
		if IsPlaced(alarm) && alarm.Kind != spec.Predicate && !Covers(truth, alarm) || !r.isInversion(alarm.Operations) {
			return fmt.Errorf("false alarm: %+v is reported, and the truth is %+v", alarm, truth.Violations)
		}
	}
	return nil
}

// TakenBack judges two results of one record, at any times: violations and the
// count of what expired stay until they are acknowledged.
func (r Run) TakenBack(earlier, later spec.Result) error {
	for _, violation := range earlier.Violations {
		if violation.Groups = nil; IsPlaced(violation) && !r.IsAcknowledgedIn(violation.Lane(), Place(violation)) && !Covers(later, violation) {
			return fmt.Errorf("taken back: %+v", violation)
		}
	}
	if later.Compared.Expired < earlier.Compared.Expired && !r.ExpiryAcknowledged {
		return fmt.Errorf("taken back: %d slots had expired, and now %d have", earlier.Compared.Expired, later.Compared.Expired)
	}
	return nil
}

// Untraced judges an agent's result just after it was given a fact about a slot that it had evicted.
// No acknowledgement of earlier expiries covers that.
func (r Run) Untraced(kind spec.Kind, slot uint64, result spec.Result) error {
	if result.Compared.Expired == 0 && !r.IsAcknowledgedIn(kind.Lane(), slot) {
		return fmt.Errorf("no trace: a fact about slot %d came after its eviction", slot)
	}
	return nil
}

// FalseCertificate judges a certificate for the whole roster, at any time. Every
// member has reached the slot, and what each had reported by then holds no
// violation up to it. Later facts may: a certificate cannot speak for those.
func (r Run) FalseCertificate(through uint64, validityFrom *uint64) error {
	early, err := r.cut(r.Members, func(facts []spec.Fact) bool { return reaches(facts, through) })
	if err != nil {
		return fmt.Errorf("false certificate through %d: %w", through, err)
	}
	for _, violation := range r.lasting(spokenOf(early, through), r.Members, validityFrom) {
		if violation.Slot <= through && !r.isEvicted(violation) && !r.mayBeCleared(violation) {
			return fmt.Errorf("false certificate through %d, in spite of %+v", through, violation)
		}
	}
	return nil
}

// FalseYes judges a Wait that succeeds for some members, at any time. Each has spoken for
// the slot. What they had reported by then holds no violation or doubt at it, even if it
// has been evicted since, and no violation below it.
func (r Run) FalseYes(slot uint64, members []string, validityFrom *uint64) error {
	early, err := r.cut(members, func(facts []spec.Fact) bool { return SpeaksFor(facts, slot) })
	if err != nil {
		return fmt.Errorf("false yes for slot %d: %w", slot, err)
	}
	for _, violation := range r.lasting(spokenOf(early, slot), members, validityFrom) {
		here := violation.Slot == slot && violation.Kind.Lane() == spec.LogLane && violation.Kind != spec.Once
		excused := r.isEvicted(violation) || r.mayBeCleared(violation) || isClearable(violation) && len(members) < len(r.Members)
		if here || violation.Slot <= slot && !excused {
			return fmt.Errorf("false yes for slot %d, in spite of %+v", slot, violation)
		}
	}
	return nil
}

// FalseNo judges a Wait that does not succeed, once all members are together and at rest.
func (r Run) FalseNo(slot uint64, result spec.Result) error {
	if r.isEvicted(spec.Violation{Kind: spec.Agreement, Slot: slot}) || r.IsAcknowledgedIn(spec.Agreement.Lane(), slot) ||
		slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.HasSlot() && v.Slot <= slot }) ||
		slices.ContainsFunc(r.Members, func(member string) bool { return !SpeaksFor(of(r.Held, member), slot) }) {
		return nil
	}
	// A value for which no record has a proposal, or has it still, is in doubt.
	unproposed := judge(slices.DeleteFunc(slices.Clone(r.Held), func(f spec.Fact) bool {
		return f.Op == spec.Lost || f.Op == spec.Propose && slices.Contains(r.EvictedProposals, f.Value) || isServed(f) || f.Op == spec.Lead
	}), r.Members, r.Options)
	if slices.ContainsFunc(unproposed.Violations, func(v spec.Violation) bool { return v.Slot == slot }) {
		return nil
	}
	return fmt.Errorf("false no: every member has spoken for slot %d, and nothing is wrong up to it", slot)
}

// Miss judges the result of members that can reach each other, once they are at rest.
func (r Run) Miss(present []string, result spec.Result, validityFrom *uint64) error {
	held := slices.DeleteFunc(slices.Clone(r.Held), func(f spec.Fact) bool { return !slices.Contains(present, f.Node) || f.Op == spec.Lost })
	if validityFrom == nil && !r.SkipValidity && !slices.Contains(slices.Concat(result.NotChecked, result.Checked), spec.Validity) {
		return fmt.Errorf("validity has not started, and is not said to be unchecked: %+v", result)
	}
	for _, violation := range r.lasting(held, present, validityFrom) {
		there := slices.ContainsFunc(result.Violations, func(v spec.Violation) bool {
			// Once an ack has been compared with the log, the log stands for it.
			lane := v.Kind.Lane() == violation.Kind.Lane() || v.Kind.Lane() == spec.LogLane && violation.Kind == spec.Durability
			return Place(v) == Place(violation) && lane
		})
		switch {
		case Covers(result, violation):
		case r.isEvicted(violation) && (there || result.Compared.Expired > 0 || r.ExpiryAcknowledged):
		case r.isEvicted(violation) && violation.Kind == spec.Durability && r.IsAcknowledgedIn(spec.Agreement.Lane(), violation.Slot):
		case (r.mayBeCleared(violation) || isClearable(violation) && len(present) < len(r.Members)) && result.Verdict != spec.Certified:
		default:
			return fmt.Errorf("miss: the facts hold %+v, and the result is %+v", violation, result)
		}
	}
	return nil
}

// IsPlaced reports whether a violation is at a slot or in a term.
func IsPlaced(violation spec.Violation) bool {
	return violation.Kind.HasSlot() || violation.Term != nil
}

// Place is a violation's slot, or its term.
func Place(violation spec.Violation) uint64 {
	if violation.Term != nil {
		return *violation.Term
	}
	return violation.Slot
}

// SpeaksFor reports whether one node's facts hold a slot, claim it empty, or resume beyond it.
func SpeaksFor(facts []spec.Fact, slot uint64) bool {
	return slices.ContainsFunc(facts, func(f spec.Fact) bool {
		return f.Op == spec.Resume && slot <= f.Slot || f.Op == spec.Decide && (f.Slot == slot || f.HasPrev && f.Prev < slot && slot < f.Slot)
	})
}

func reaches(facts []spec.Fact, slot uint64) bool {
	return slices.ContainsFunc(facts, func(f spec.Fact) bool { return (f.Op == spec.Decide || f.Op == spec.Resume) && f.Slot >= slot })
}

// cut gives the facts of some members, each up to the first moment at which they
// were enough. Of a member that has lost a record it cannot be said which was compared.
func (r Run) cut(members []string, enough func([]spec.Fact) bool) (early []spec.Fact, _ error) {
	for _, member := range members {
		held := of(r.Held, member)
		last := slices.IndexFunc(held, func(f spec.Fact) bool { return enough([]spec.Fact{f}) })
		switch replaced := slices.Contains(r.Replaced, member); {
		case replaced && enough(of(r.Truth, member)):
		case last < 0:
			return nil, fmt.Errorf("%s has not come to it", member)
		default:
			early = append(early, held[:last+1]...)
		}
	}
	return early, nil
}

// lasting lists the violations in some facts that no other fact clears, as a
// later proposal or mark does. Validity and once are judged from where they start.
func (r Run) lasting(facts []spec.Fact, members []string, validityFrom *uint64) (violations []spec.Violation) {
	options := r.Options
	if options.Members = members; validityFrom == nil {
		options.SkipValidity, options.Once = true, false
	} else {
		options.ValidityFrom = *validityFrom
	}
	facts = slices.DeleteFunc(slices.Clone(facts), func(f spec.Fact) bool {
		return f.Op == spec.Lost || f.Op == spec.Reject && slices.Contains(r.EvictedRejects, f.Value)
	})
	if violations = judge(facts, members, options).Violations; !slices.ContainsFunc(violations, isClearable) {
		return violations
	}
	// Another value at the same slot says nothing of these.
	options.Members, r.Truth = r.Members, slices.DeleteFunc(slices.Clone(r.Truth), func(other spec.Fact) bool {
		return other.Op == spec.Decide && !slices.ContainsFunc(facts, func(f spec.Fact) bool {
			return f.Op == spec.Decide && f.Slot == other.Slot && f.Value == other.Value
		})
	})
	truth := r.truth(options)
	retained := judge(slices.DeleteFunc(facts, func(f spec.Fact) bool {
		return f.Op == spec.Decide && r.isEvicted(spec.Violation{Kind: spec.Once, Slot: f.Slot})
	}), r.Members, options)
	return slices.DeleteFunc(violations, func(v spec.Violation) bool {
		return isClearable(v) && !Covers(truth, v) || (v.Kind == spec.Once || v.Kind == spec.Rejected) && !Covers(retained, v)
	})
}

// truth judges all that happened, at any node that was ever a member.
func (r Run) truth(options spec.Options) spec.Result {
	options.Members = slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Members, r.Replaced))))
	return judge(r.Truth, options.Members, options)
}

func (r Run) isEvicted(violation spec.Violation) bool {
	through, some := r.Evicted[violation.Kind.Lane()]
	// An operation goes with its slot of the log.
	return some && Place(violation) <= through ||
		violation.Kind.Lane() == spec.ClientLane && r.isEvicted(spec.Violation{Kind: spec.Agreement, Slot: violation.Slot})
}

// isClearable reports whether one more fact could clear a violation: a proposal, or the ack of an earlier attempt.
func isClearable(violation spec.Violation) bool {
	return violation.Kind == spec.Validity || violation.Kind == spec.Once || violation.Kind == spec.Rejected || isStaleAck(violation)
}

// mayBeCleared reports whether the records may lack such a fact, for all that the agents know.
func (r Run) mayBeCleared(violation spec.Violation) bool {
	return r.Gap && isClearable(violation) || r.MayLackAcks() && isStaleAck(violation)
}

// judge is [spec.Judge] as if some members were present, even those with nothing to say.
func judge(facts []spec.Fact, present []string, options spec.Options) spec.Result {
	facts = slices.Clip(facts)
	for _, member := range present {
		facts = append(facts, spec.Fact{Node: member, Op: spec.Observe})
	}
	return spec.Judge(facts, options)
}

func of(facts []spec.Fact, member string) []spec.Fact {
	return slices.DeleteFunc(slices.Clone(facts), func(f spec.Fact) bool { return f.Node != member })
}

// Covers reports whether a result has a violation, with at least its groups, or
// has so many at lower slots that it need not list it.
func Covers(result spec.Result, violation spec.Violation) bool {
	for _, listed := range result.Violations {
		if listed.Kind == violation.Kind && Place(listed) == Place(violation) && listed.Predicate == violation.Predicate {
			// Any pair of operations shows a slot to be stale.
			return violation.Kind == spec.Stale || len(violation.Groups) <= len(listed.Groups) && !slices.ContainsFunc(violation.Groups, func(group []string) bool {
				return !slices.ContainsFunc(listed.Groups, func(larger []string) bool {
					return !slices.ContainsFunc(group, func(node string) bool { return !slices.Contains(larger, node) })
				})
			})
		}
	}
	return result.MoreViolations > 0 && violation.Slot >= result.Violations[len(result.Violations)-1].Slot
}
