package account

import (
	"reflect"
	"slices"

	"github.com/assent-go/assent/spec"
)

func isServed(f spec.Fact) bool { return f.Op == spec.Ack || f.Op == spec.Read }

func isStaleAck(violation spec.Violation) bool {
	return len(violation.Operations) == 2 && violation.Operations[1].Op == spec.Ack
}

// MayLackAcks reports whether the agents must allow for lost acks although no gap is known.
// A journal that keeps no proposals does not say whether it is whole.
func (r Run) MayLackAcks() bool {
	return r.Restarted && r.SkipValidity && !r.Once && slices.ContainsFunc(r.Truth, func(f spec.Fact) bool { return f.Op == spec.Ack })
}

// isInversion reports whether the operations that a violation names, if it names
// any, have happened, and are by themselves enough to make the later one stale.
func (r Run) isInversion(named []spec.Operation) bool {
	pair := slices.DeleteFunc(slices.Clone(r.Truth), func(f spec.Fact) bool {
		return !isServed(f) || !slices.ContainsFunc(named, func(o spec.Operation) bool { return reflect.DeepEqual(o, f.Operation()) })
	})
	options := spec.Options{ClockSkew: r.ClockSkew, OwnClocks: r.OwnClocks}
	return len(named) == 0 || slices.ContainsFunc(spec.Judge(pair, options).Violations, func(v spec.Violation) bool {
		return reflect.DeepEqual(v.Operations, named)
	})
}

// spokenOf keeps the facts that a certificate through a slot speaks of. A term is no slot, and
// an operation above the slot is beyond it. A reject counts once its own node has decided the value.
// Whatever the others show is still found, and then takes the certificate back.
func spokenOf(facts []spec.Fact, through uint64) []spec.Fact {
	return slices.DeleteFunc(slices.Clone(facts), func(f spec.Fact) bool {
		if f.Op == spec.Reject {
			after := facts[slices.Index(facts, f):]
			decides := func(d spec.Fact) bool { return d.Op == spec.Decide && d.Node == f.Node && d.Value == f.Value }
			return !slices.ContainsFunc(after, decides) || slices.ContainsFunc(facts[:len(facts)-len(after)], decides)
		}
		return f.Op == spec.Lead || isServed(f) && f.Slot > through
	})
}
