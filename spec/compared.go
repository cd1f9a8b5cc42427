package spec

import "slices"

// compared sorts the decided slots by how many members have a claim about them.
func (w world) compared() (compared Compared) {
	for _, slot := range w.slots(Decide) {
		compared.Slots++
		switch knowers := len(w.claims(Decide, slot).nodes()); {
		case knowers == len(w.Members):
			compared.ByAll++
		case knowers > 1:
			compared.BySome++
		default:
			compared.Alone++
		}
	}
	return compared
}

// listChecks says which kinds of violation the facts could have shown, and which are not looked for.
func (w world) listChecks(result *Result) {
	some := result.Compared.Slots > 0
	exempt := some && !slices.ContainsFunc(w.slots(Decide), func(slot uint64) bool { return slot >= w.ValidityFrom })
	provable := w.complete && !exempt
	has := func(op Op) bool { return slices.ContainsFunc(w.facts, func(f Fact) bool { return f.Op == op }) }
	timed := slices.ContainsFunc(w.facts, func(f Fact) bool { return (f.Op == Ack || f.Op == Read) && f.HasEnd })
	could := map[Kind]bool{
		Leadership:     has(Lead) && len(w.Members) > 1,
		Durability:     has(Ack),
		Stale:          timed,
		Rejected:       has(Reject) && some && provable && w.readsProposals(),
		Agreement:      result.Compared.Slots > result.Compared.Alone && len(w.Members) > 1,
		Validity:       some && provable && !w.SkipValidity,
		Irrevocability: some,
		Once:           some && provable && w.Once,
		StateDigest:    slices.ContainsFunc(w.slots(State), func(slot uint64) bool { return len(w.claims(State, slot).nodes()) > 1 }),
	}
	for _, kind := range []Kind{Agreement, Validity, Irrevocability, Once, StateDigest, Leadership, Durability, Stale, Rejected} {
		if could[kind] || slices.ContainsFunc(result.Violations, func(v Violation) bool { return v.Kind == kind }) {
			result.Checked = append(result.Checked, kind)
		}
	}
	if w.SkipValidity || !provable {
		result.NotChecked = append(result.NotChecked, Validity)
	}
	if has(Reject) && (!provable || !w.readsProposals()) {
		result.NotChecked = append(result.NotChecked, Rejected)
	}
	result.OwnClocks = w.OwnClocks && timed && len(w.Members) > 1
	// Judge has no predicates.
	if slices.ContainsFunc(w.facts, func(f Fact) bool { return f.Op == Observe && f.Value != "" }) {
		result.NotChecked = append(result.NotChecked, Predicate)
	}
}
