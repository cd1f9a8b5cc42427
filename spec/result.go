package spec

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
)

// Verdict is the answer in one word.
type Verdict string

// There are three verdicts, so that "could not compare" is never passed off as success.
const (
	Certified    Verdict = "certified"
	Violated     Verdict = "violation"
	Inconclusive Verdict = "inconclusive"
)

// Kind names the promise that was broken.
type Kind string

// The kinds of violation.
const (
	// Tree: the six-tuples are not one spanning tree over one member list.
	Tree Kind = "tree"
	// UniqueID: two nodes carry one ID.
	UniqueID Kind = "unique-id"
	// Irrevocability: one node made two different claims about one slot.
	Irrevocability Kind = "irrevocability"
	// Agreement: two nodes made different claims about one slot.
	Agreement Kind = "agreement"
	// Validity: a decided value, marked internal by no node, was proposed at no member.
	Validity Kind = "validity"
	// Once: a value was decided in more slots than it was proposed.
	Once Kind = "once"
	// StateDigest: two state digests taken after one slot differ.
	StateDigest Kind = "state"
	// Predicate: a user's own predicate is false in a round. The slot is the round.
	Predicate Kind = "predicate"
	// Leadership: two nodes won one term.
	Leadership Kind = "leadership"
	// Rejected: a value was decided, although a client was told of each of its proposals that it had failed.
	Rejected Kind = "rejected"
	// Durability: at an acknowledged slot, a member or another ack has a different value, or emptiness.
	Durability Kind = "durability"
	// Stale: an operation started after another had ended, and yet stands before it in the log.
	Stale Kind = "stale"
)

// kindOrder puts causes before their effects: a node that rewrites a slot
// also comes to disagree with the others, and then holds another state.
var kindOrder = []Kind{UniqueID, Tree, Leadership, Irrevocability, Agreement, Validity, Once, Rejected, StateDigest, Durability, Stale, Predicate}

// HasSlot reports whether violations of this kind happen at a slot.
func (k Kind) HasSlot() bool { return k != Tree && k != UniqueID && k != Leadership }

// Compare orders two kinds of violation at the same slot.
func (k Kind) Compare(other Kind) int {
	return cmp.Compare(slices.Index(kindOrder, k), slices.Index(kindOrder, other))
}

// Lane is a sort of fact that has slots of its own: slot 7 of the log and
// round 7 of the observations have nothing to do with each other.
type Lane string

// The lanes.
const (
	LogLane         Lane = "log"
	StateLane       Lane = "state"
	ObservationLane Lane = "observation"
	// ClientLane has the acks and reads, by their slots of the log. TermLane has the terms that were won.
	ClientLane Lane = "client"
	TermLane   Lane = "term"
)

// LanePer is the lane of the observations whose rounds have a name.
func LanePer(name string) Lane { return Lane("per " + name) }

// Lane gives the lane in which violations of a kind with a slot or a term happen.
func (k Kind) Lane() Lane {
	switch k {
	case StateDigest:
		return StateLane
	case Predicate:
		return ObservationLane
	case Durability, Stale:
		return ClientLane
	case Leadership:
		return TermLane
	default:
		return LogLane
	}
}

// Violation is one broken promise. There is at most one of each kind at a slot,
// or one for each predicate.
type Violation struct {
	Kind Kind   `json:"kind"`
	Slot uint64 `json:"slot"`
	// Log names the log, where there are many.
	Log string `json:"log,omitempty"`
	// Term is for leadership, which has no slot.
	Term *uint64 `json:"term,omitempty"`
	// Groups lists the nodes behind each claim, sorted by name. The majority
	// can be the wrong side, so the order says nothing about blame.
	//
	// For validity, once and rejected, only the offending values have a group. For
	// irrevocability, each node that contradicted itself is a group. For leadership
	// and stale, each node concerned is. For durability, the nodes that acknowledged
	// a value are one group, and those that decided it another.
	Groups [][]string `json:"groups"`
	// Claims says, group by group, what was claimed: "empty", a digest, or
	// "acknowledged " and a digest. The oracle leaves it out.
	Claims []string `json:"claims,omitempty"`
	// Operations is for stale: the one that ended first, and then the stale one.
	Operations []Operation `json:"operations,omitempty"`
	// Detail explains a violation that has no slot or no groups, or one in a stock server.
	Detail string `json:"detail,omitempty"`
	// Keys names the first hundred keys or subjects that differ in a stock server, with
	// any bytes that are not text escaped as in Go.
	Keys []string `json:"keys,omitempty"`
	// Differences says the same, with the fields that differ.
	Differences []Difference `json:"differences,omitempty"`
	// Consequences counts the later violations that follow from this one, and are not listed.
	Consequences uint64 `json:"consequences,omitempty"`
	// NextStep says what the operator of a stock server should do.
	NextStep string `json:"next_step,omitempty"`
	// Predicate and Aggregates are for a predicate, which has no groups.
	Predicate  string      `json:"predicate,omitempty"`
	Aggregates []Aggregate `json:"aggregates,omitempty"`
	// Witnesses says who gave which value. For each aggregate it has at most eight values, those that matter most.
	Witnesses []Witness `json:"witnesses,omitempty"`
	// Per names the predicate's rounds, if they have a name. Slot is then one of those, and no slot of the log.
	Per string `json:"per,omitempty"`
}

// HasSlot reports whether the violation is at a slot, below which a certificate must end.
func (v Violation) HasSlot() bool { return v.Kind.HasSlot() && v.Per == "" }

// Lane gives the lane in which it happened, if it has a slot, a round or a term.
func (v Violation) Lane() Lane {
	if v.Per != "" {
		return LanePer(v.Per)
	}
	return v.Kind.Lane()
}

// Aggregate is the value of one aggregate in a predicate that is false.
type Aggregate struct {
	Expression string `json:"expression"`
	// Value is an integer, true or false. It is null if Members is zero.
	Value json.RawMessage `json:"value"`
	// Members counts those whose reports the value covers.
	Members int `json:"members"`
}

// Witness is the nodes that gave an aggregate one value.
type Witness struct {
	// Aggregate is an index into the violation's.
	Aggregate int `json:"aggregate"`
	// Value is text for people.
	Value string `json:"value"`
	// Nodes names the first eight, and Count counts them all.
	Nodes []string `json:"nodes"`
	Count int      `json:"count"`
}

// MarshalJSON writes a null slot for the kinds that have none.
func (v Violation) MarshalJSON() ([]byte, error) {
	type plain Violation
	out := struct {
		Kind Kind    `json:"kind"`
		Slot *uint64 `json:"slot"`
		plain
	}{Kind: v.Kind, plain: plain(v)}
	if v.Kind.HasSlot() {
		out.Slot = &v.Slot
	}
	return json.Marshal(out)
}

// MaxViolations is how many violations a result lists. The rest are counted.
const MaxViolations = 100

// Result is everything that can be said about a set of facts.
type Result struct {
	Verdict Verdict `json:"verdict"`
	// CertifiedThrough is the highest decided slot that every member has reached
	// or passed, with no violation at or below it. It is nil if there is none.
	CertifiedThrough *uint64 `json:"certified_through"`
	// Violations holds the first MaxViolations: those that have no slot, then by slot, and last those in named rounds.
	Violations []Violation `json:"violations"`
	// MoreViolations counts the rest.
	MoreViolations uint64 `json:"more_violations,omitempty"`
	// Reasons says why the verdict is inconclusive, and is empty otherwise.
	Reasons []string `json:"reasons"`

	Compared Compared `json:"compared"`
	// Checked lists the kinds of violation that these facts could have shown.
	Checked []Kind `json:"checked"`
	// NotChecked has validity while it is skipped or cannot be checked, rejected if
	// there are rejects then, and predicate if there are observations that no predicate reads.
	NotChecked []Kind `json:"not_checked"`
	// OwnClocks says that stale was looked for only among each node's own operations,
	// since no bound on the clocks' skew is known.
	OwnClocks bool `json:"own_clocks,omitempty"`

	// Logs is set if the result is that of [Combine].
	Logs *LogCounts `json:"logs,omitempty"`

	// Evidence is for a stock server only.
	Evidence *Evidence `json:"evidence,omitempty"`
}

// Compared says how much of the log a result speaks for. A running agent counts
// the slots that the members who are present still retain.
type Compared struct {
	// Slots counts those at which some member decided a value. It is the sum of the next three.
	Slots uint64 `json:"slots"`
	// ByAll is those about which every member has a claim: a value, or emptiness.
	ByAll uint64 `json:"by_all"`
	// BySome is those where two or more have, but not all, and Alone where only one has.
	BySome uint64 `json:"by_some"`
	Alone  uint64 `json:"alone"`
	// Expired counts the slots, of any lane, that left
	// retention with a question open. It stays until it is acknowledged.
	Expired uint64 `json:"expired"`
}

// Shortfall says why too few slots were compared, if fewer than a percentage were. Otherwise it is empty.
func (c Compared) Shortfall(percent float64) string {
	shared := c.ByAll + c.BySome
	if percent == 0 || c.Slots > 0 && 100*float64(shared) >= percent*float64(c.Slots) {
		return ""
	}
	return fmt.Sprintf("%d of %d slots were compared between two members or more, and %g%% are required", shared, c.Slots, percent)
}

// NewResult draws the verdict from the violations, which must be in order, and
// from the reasons for doubt. No list is nil in the result.
func NewResult(violations []Violation, reasons []string) Result {
	result := Result{Verdict: Certified, Violations: []Violation{}, Reasons: []string{}, Checked: []Kind{}, NotChecked: []Kind{}}
	switch {
	case len(violations) > 0:
		listed := min(len(violations), MaxViolations)
		result.Verdict, result.Violations = Violated, violations[:listed]
		result.MoreViolations = uint64(len(violations) - listed)
	case len(reasons) > 0:
		result.Verdict, result.Reasons = Inconclusive, reasons
	}
	return result
}
