package spec

import (
	"fmt"
	"maps"
	"slices"
)

// Judge gives the right result for a set of facts.
func Judge(facts []Fact, options Options) Result {
	world := newWorld(facts, options)
	var violations []Violation
	var reasons []string
	for _, slot := range world.slots(Decide, State, Ack, Read) {
		found, doubted := world.judgeSlot(slot)
		told, doubts := world.judgeClients(slot)
		violations, reasons = append(append(violations, found...), told...), append(reasons, doubts...)
		if doubted {
			reasons = append(reasons, fmt.Sprintf("a proposal for slot %d may be missing from the record", slot))
		}
	}
	compared := world.compared()
	if shortfall := compared.Shortfall(options.RequireCompared); shortfall != "" {
		reasons = append(reasons, shortfall)
	}
	result := NewResult(append(world.judgeTerms(), violations...), append(world.gaps(), reasons...))
	result.CertifiedThrough, result.Compared = world.certifiedThrough(violations), compared
	world.listChecks(&result)
	return result
}

// IsAcknowledgedIn reports whether a lane's violations are no longer to be reported at a slot.
func (o Options) IsAcknowledgedIn(lane Lane, slot uint64) bool {
	return slices.ContainsFunc(slices.Concat(o.Acknowledged, o.AcknowledgedIn[lane]), func(s Span) bool {
		return s.From <= slot && slot <= s.Through
	})
}

// world is the facts of the members.
type world struct {
	Options
	facts []Fact
	// complete says that every proposal ever made is among the facts.
	complete bool
}

func newWorld(facts []Fact, options Options) world {
	if len(options.Members) == 0 {
		options.Members = nodes(facts)
	}
	w := world{Options: options, facts: facts}
	w.facts = w.where(func(f Fact) bool { return slices.Contains(options.Members, f.Node) })
	w.complete = len(w.absent()) == 0 && len(w.where(func(f Fact) bool { return f.Op == Lost })) == 0
	return w
}

// judgeSlot lists the violations at a slot, and says whether one more might be
// there if only every proposal were on record.
func (w world) judgeSlot(slot uint64) (violations []Violation, doubted bool) {
	report := func(kind Kind, groups [][]string) {
		if len(groups) > 0 && !w.IsAcknowledgedIn(kind.Lane(), slot) {
			slices.SortFunc(groups, slices.Compare)
			violations = append(violations, Violation{Kind: kind, Slot: slot, Groups: groups})
		}
	}
	log := w.claims(Decide, slot)
	report(Irrevocability, log.torn())
	if len(log) > 1 && len(log.nodes()) > 1 {
		report(Agreement, log.groups())
	}
	unproposed, surplus, failed := w.overdrawn(slot)
	if w.complete {
		report(Validity, unproposed)
		report(Once, surplus)
		report(Rejected, failed)
	} else {
		doubted = len(unproposed)+len(surplus)+len(failed) > 0 && !w.IsAcknowledgedIn(Validity.Lane(), slot)
	}
	if states := w.claims(State, slot); len(states) > 1 {
		report(StateDigest, states.groups())
	}
	return violations, doubted
}

// claim is one thing that can be said of a slot. Saying nothing is not a claim.
type claim struct {
	empty bool
	value string
	tag   uint64
}

// claims holds the facts behind each claim about one slot.
type claims map[claim][]Fact

func (w world) claims(op Op, slot uint64) claims {
	made := claims{}
	for _, f := range w.facts {
		switch {
		case f.Op == op && f.Slot == slot:
			said := claim{value: f.Value, tag: f.Tag}
			made[said] = append(made[said], f)
		case f.Op == op && op == Decide && f.HasPrev && f.Prev < slot && slot < f.Slot:
			made[claim{empty: true}] = append(made[claim{empty: true}], f)
		}
	}
	return made
}

func (c claims) nodes() []string { return nodes(slices.Concat(slices.Collect(maps.Values(c))...)) }

func (c claims) groups() (groups [][]string) {
	for _, facts := range c {
		groups = append(groups, nodes(facts))
	}
	return groups
}

// torn gives a group for each node that is behind more than one claim.
func (c claims) torn() (groups [][]string) {
	for _, node := range c.nodes() {
		own := slices.DeleteFunc(c.groups(), func(group []string) bool { return !slices.Contains(group, node) })
		if len(own) > 1 {
			groups = append(groups, []string{node})
		}
	}
	return groups
}

// overdrawn groups the nodes that decided, at this slot, a value that was never
// proposed, those that decided one whose proposals lower slots have used up, and
// those that decided one whose proposals were all rejected.
func (w world) overdrawn(slot uint64) (unproposed, surplus, failed [][]string) {
	deciders := map[string][]Fact{}
	for _, f := range w.facts {
		if f.Op == Decide && f.Slot == slot && w.needsProposal(f) {
			deciders[f.Value] = append(deciders[f.Value], f)
		}
	}
	for value, facts := range deciders {
		proposals := len(w.where(func(f Fact) bool { return f.Op == Propose && f.Value == value }))
		switch {
		case proposals == 0 && !w.SkipValidity:
			unproposed = append(unproposed, nodes(facts))
		case w.Once && w.timesDecided(value, slot) > proposals:
			surplus = append(surplus, nodes(facts))
		}
		rejects := len(w.where(func(f Fact) bool { return f.Op == Reject && f.Value == value }))
		if w.readsProposals() && proposals > 0 && rejects >= proposals {
			failed = append(failed, nodes(facts))
		}
	}
	return unproposed, surplus, failed
}

func (o Options) readsProposals() bool { return !o.SkipValidity || o.Once }

// needsProposal is false if any node marked the same value internal at the same slot, and before validity starts.
func (w world) needsProposal(decision Fact) bool {
	return decision.Slot >= w.ValidityFrom && !slices.ContainsFunc(w.facts, func(f Fact) bool {
		return f.Op == Decide && f.Internal && f.Slot == decision.Slot && f.Value == decision.Value
	})
}

func (w world) timesDecided(value string, through uint64) int {
	slots := map[uint64]bool{}
	for _, f := range w.facts {
		if f.Op == Decide && f.Value == value && f.Slot <= through && w.needsProposal(f) {
			slots[f.Slot] = true
		}
	}
	return len(slots)
}

func (w world) absent() []string {
	present := nodes(w.facts)
	return slices.DeleteFunc(slices.Clone(w.Members), func(m string) bool { return slices.Contains(present, m) })
}

// gaps says what could not be compared.
func (w world) gaps() (reasons []string) {
	slots := w.slots(Decide, State)
	if len(slots) == 0 {
		return []string{"no decision was reported"}
	}
	var compared []string
	for _, slot := range slots {
		for _, op := range []Op{Decide, State} {
			if knowers := w.claims(op, slot).nodes(); len(knowers) > 1 {
				compared = append(compared, knowers...)
			}
		}
	}
	absent := w.absent()
	for _, member := range w.Members {
		if slices.Contains(absent, member) {
			reasons = append(reasons, fmt.Sprintf("member %q is absent", member))
		} else if len(w.Members) > 1 && !slices.Contains(compared, member) {
			reasons = append(reasons, fmt.Sprintf("member %q shares no slot with any other", member))
		}
	}
	return reasons
}

func (w world) certifiedThrough(violations []Violation) (through *uint64) {
	// A node has come to the slots that it decided, and to the highest that it resumed at.
	come := world{facts: w.where(func(f Fact) bool {
		return f.Op == Decide || f.Op == Resume && !slices.ContainsFunc(w.facts, func(later Fact) bool {
			return later.Op == Resume && later.Node == f.Node && later.Slot > f.Slot
		})
	})}
	for _, slot := range come.slots(Decide, Resume) {
		reached := nodes(come.where(func(f Fact) bool { return f.Slot >= slot }))
		if len(reached) < len(w.Members) || len(violations) > 0 && violations[0].Slot <= slot {
			break
		}
		through = &slot
	}
	return through
}

// slots lists, in order, the slots at which some fact has one of these ops.
// Nothing can go wrong at any other: emptiness only ever conflicts with a value.
func (w world) slots(ops ...Op) (slots []uint64) {
	for _, f := range w.facts {
		if slices.Contains(ops, f.Op) {
			slots = append(slots, f.Slot)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

func (w world) where(keep func(Fact) bool) (facts []Fact) {
	for _, f := range w.facts {
		if keep(f) {
			facts = append(facts, f)
		}
	}
	return facts
}

// nodes lists, in order, the nodes that reported these facts.
func nodes(facts []Fact) (names []string) {
	for _, f := range facts {
		names = append(names, f.Node)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
