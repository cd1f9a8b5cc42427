// Package liveness_test holds the Go machines to what ivy/reporting.ivy takes for
// granted: the rules of ivy/search.ivy, and a root that is fair.
package liveness_test

import (
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement/ivy/source"
)

// round is what the rules may look at. Its agendas have the next task first.
type round struct {
	query         rounds.Query
	before, after []rounds.Query
	// previous is the kind of the round before.
	previous rounds.Kind
	answers  []answer
	// doubts says that the root has any afterwards, and gap that a member is absent or has lost a proposal.
	doubts, gap bool
}

// answer is a member's highest claim, and its dirty slots before and after it answered.
type answer struct {
	high          slots.Mark
	before, after *slots.Set
}

// pushed lists the tasks that took the query's place.
func (r *round) pushed(kind rounds.Kind) []rounds.Query {
	return slices.DeleteFunc(slices.Clone(r.after[:len(r.after)-len(r.before)+1]), func(q rounds.Query) bool { return q.Kind != kind })
}

// Each rule says whether it bears on a round, and whether it is kept.
var rules = map[string]func(r *round) (applies, kept bool){
	// A slot is a uint64, so it is enough that a range does not wrap.
	"range_is_finite": func(r *round) (bool, bool) {
		return r.query.Kind == rounds.Scan, r.query.Range.Lo <= r.query.Range.Hi
	},
	"query_is_a_task": func(r *round) (bool, bool) {
		switch q := r.query; q.Kind {
		case rounds.Scan, rounds.List:
			return true, q.Range.Lo <= q.Range.Hi && q.Range == r.before[0].Range
		case rounds.Ask:
			return true, len(q.Pairs) > 0
		case rounds.Name:
			return true, len(q.Slots) > 0 && r.previous == rounds.Ask
		case rounds.Survey:
			return true, len(r.before) == 1 && r.previous != rounds.Survey
		default:
			return true, len(r.before) == 1 && q.Kind == rounds.Poll
		}
	},
	"only_who_lags_abstains": func(r *round) (applies, kept bool) {
		for _, a := range r.answers {
			if r.query.Kind != rounds.Scan || !a.high.Reaches(r.query.Range.Hi) {
				continue
			}
			elsewhere := slots.SetOf(a.before.Ranges())
			if elsewhere.Remove(r.query.Range); !slices.Equal(a.after.Ranges(), elsewhere.Ranges()) {
				return true, false
			}
			applies = true
		}
		return applies, true
	},
	"split_makes_two_parts": func(r *round) (bool, bool) {
		parts, whole := r.pushed(rounds.Scan), r.query.Range
		if len(parts) != 2 {
			return len(parts) > 0, false
		}
		lower, upper := parts[0].Range, parts[1].Range
		return true, r.query.Kind == rounds.Scan &&
			whole.Lo == lower.Lo && lower.Lo <= lower.Hi && lower.Hi+1 == upper.Lo && upper.Lo <= upper.Hi && upper.Hi == whole.Hi
	},
	"page_is_not_empty": func(r *round) (bool, bool) {
		rest := r.pushed(rounds.List)
		if r.query.Kind != rounds.List || len(rest) == 0 {
			return false, true
		}
		return true, len(rest) == 1 && r.query.Range.Lo < rest[0].Range.Lo && rest[0].Range.Hi == r.query.Range.Hi
	},
	// The model's flag is seen here by its one effect.
	"gap_is_some_members": func(r *round) (bool, bool) { return r.doubts, r.gap },
}

func TestTheRulesAreThoseOfTheModel(t *testing.T) {
	model, err := source.Read(os.DirFS("../../ivy"), "search.ivy")
	if err != nil {
		t.Fatal(err)
	}
	if here, there := slices.Sorted(maps.Keys(rules)), slices.Sorted(slices.Values(model.Sorts["rule"])); !slices.Equal(here, there) {
		t.Errorf("Go has %v, and Ivy %v", here, there)
	}
}
