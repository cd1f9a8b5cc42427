// Package refinement maps the state of the Go machines to the variables of the
// TLA+ models. The packages replay and trace run the mapping in both directions.
//
// Each file is to be read beside its module, whose records it builds field by
// field, in the same order:
//
//	agents.go        Facts.tla and Agents.tla: facts, view, member and auditor
//	queries.go       Queries.tla: tasks, outcomes and answers
//	convergecast.go  Convergecast.tla: links, cast and net
//	faults.go        Faults.tla: followers, stale and invitations
//	account.go       Books.tla: a member's account, and what it tells a user
//	audit.go         Audit.tla: the tasks, outcomes and answers that feed it
//	predicates.go    Evaluation.tla: the same for the lane of observations
//	serving.go       Serving.tla: the same for acks, reads, rejects and terms
//	timetables.go    Timetables.tla and Refusals.tla: the answers about those
//	arming.go        Arming.tla: machine
//	gaps.go          Waits.tla: gaps
//	trees.go         Tree.tla, SetEquality.tla and TreeBuilder.tla
//
// The mapping only reads. docs/refinement.md says what it leaves out.
package refinement

import (
	"fmt"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// The models' own constants.
const (
	None  value.Value = "None"
	Empty value.Value = "Empty"
)

// Mapping knows what the names and digests of one cluster stand for. In the
// models a digest is the very thing that it digests.
type Mapping struct {
	roster peer.Roster
	values map[digest.Digest]value.Value
	// scans has the claims behind each digest that a member has given in a Scan.
	scans map[digest.Digest][]rounds.Pair
}

// New returns the mapping for a roster whose nodes propose and decide these values.
func New(roster peer.Roster, values []string) *Mapping {
	m := &Mapping{roster: roster, values: map[digest.Digest]value.Value{}, scans: map[digest.Digest][]rounds.Pair{}}
	for _, name := range values {
		m.values[Digest(name)] = value.String(name)
	}
	return m
}

// Digest is what an agent keeps of a value.
func Digest(name string) digest.Digest { return digest.XXH3.Sum([]byte(name)) }

// Node maps a rank. The models count from 1.
func Node(rank peer.Rank) value.Value { return value.Int(rank + 1) }

// Nodes maps some ranks.
func Nodes(ranks []peer.Rank) value.Value { return value.SetOf(ranks, Node) }

// Slots maps some ranges to the set of all their slots.
func Slots(ranges ...slots.Range) value.Value {
	var all []value.Value
	for _, r := range ranges {
		for slot := r.Lo; slot <= r.Hi; slot++ {
			all = append(all, value.Int(slot))
		}
	}
	return value.Set(all...)
}

// mark maps a slot or none. The models count slots from 1, and have 0 for none.
func mark(m slots.Mark) value.Value {
	if !m.Set {
		return value.Int(0)
	}
	return value.Int(m.Slot)
}

// claim maps a digest that stands for no known value to its hex, which no model holds.
func (m *Mapping) claim(claim record.Claim) value.Value {
	if claim.Empty {
		return Empty
	}
	if name, known := m.values[claim.Digest]; known && claim.Tag == 0 {
		return name
	}
	return value.String(claim.String())
}

func (m *Mapping) pairs(pairs []rounds.Pair) value.Value {
	return value.SetOf(pairs, func(pair rounds.Pair) value.Value {
		return value.Tuple(value.Int(pair.Slot), m.claim(pair.Claim))
	})
}

// statements maps the claims about one slot to Statements, or with a kind to Mark(kind, ...).
func (m *Mapping) statements(kind string, slot uint64, groups finding.Groups) (statements []value.Value) {
	for _, group := range groups {
		for _, name := range group.Nodes {
			rank, _ := m.roster.Rank(name)
			statement := value.Fields{"node": Node(rank), "slot": value.Int(slot), "claim": m.claim(group.Claim)}
			if kind != "" {
				statement["kind"] = value.String(kind)
			}
			statements = append(statements, value.Record(statement))
		}
	}
	return statements
}

func (m *Mapping) findings(set finding.Set) value.Value {
	var flat []value.Value
	for _, found := range set.Lowest {
		flat = append(flat, m.statements(string(found.Kind), found.Slot, found.Groups)...)
	}
	return value.Set(flat...)
}

// when is IF condition THEN then ELSE otherwise.
func when(condition bool, then, otherwise value.Value) value.Value {
	if condition {
		return then
	}
	return otherwise
}

// where keeps the elements at the positions for which a condition holds.
func where[E any](elements []E, holds func(i int) bool) (kept []E) {
	for i, element := range elements {
		if holds(i) {
			kept = append(kept, element)
		}
	}
	return kept
}

// Differences says, a line each, where the code's value of a variable is not the model's.
func Differences(variable string, model, code value.Value) (text string) {
	for _, difference := range value.Compare(model, code) {
		text += fmt.Sprintf("\n\t%s%s is %s in the model, and %s in the code", variable, difference.Path, difference.Left, difference.Right)
	}
	return text
}
