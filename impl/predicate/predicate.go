// Package predicate turns your own safety property into something that Assent's
// agents certify.
//
// A predicate is built from aggregates over the nodes' variables, such as "the
// number of nodes that lead". Build it from Go functions with [New], or from text
// with [Parse]. Give the [Set] to every agent's Config, and have each node report
// its variables for a round:
//
//	agent.Observe(set.At(round, variables))
//
// A round must mean the same moment at every node. docs/predicates.md says how to choose one.
package predicate

import (
	"errors"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/ingest/formula"
)

// Set is some predicates over variables of type V. It is safe for concurrent use.
type Set[V any] struct {
	holder
	at func(round uint64, variables V) Observation
}

// holder makes a Set a circuit.Source, with nothing for a user to see.
type holder = circuit.Holder

// Observation is one node's variables in one round, to be given to an agent. It is opaque.
type Observation = circuit.Observation

// Vars is a node's variables by name, for predicates given as text. A value is nil,
// a bool, a number, a string, or a slice or map of those.
type Vars = map[string]any

// Parse compiles predicates written in CEL, such as "count(leader) <= 1".
// An error gives the position of the fault.
func Parse(texts ...string) (*Set[Vars], error) {
	if len(texts) == 0 {
		return nil, errNone
	}
	formulas, err := formula.Compile(texts)
	if err != nil {
		return nil, err
	}
	return &Set[Vars]{holder: circuit.Hold(formulas.Program()), at: formulas.Observe}, nil
}

var errNone = errors.New("no predicate was given")

// New makes one circuit of some predicates. An aggregate that is made once and
// used in several is worked out once. Every agent must list them in the same order.
func New[V any](predicates ...Bool[V]) (*Set[V], error) {
	if len(predicates) == 0 {
		return nil, errNone
	}
	var built circuit.Circuit
	var used []*aggregate[V]
	for _, predicate := range predicates {
		if predicate.incomplete() {
			return nil, errors.New("a predicate holds a zero Bool or Int, or an aggregate of a nil function")
		}
		built.Predicates = append(built.Predicates, circuit.Predicate{Text: predicate.text, Expr: predicate.lower(&used)})
	}
	for _, aggregate := range used {
		built.Aggregates = append(built.Aggregates, aggregate.Aggregate)
	}
	if err := built.Check(); err != nil {
		return nil, err
	}
	fingerprint := built.Fingerprint()
	return &Set[V]{holder: circuit.Hold(circuit.Program{Circuit: built}), at: func(round uint64, variables V) Observation {
		return circuit.Observe(fingerprint, func(_ int, algorithm digest.Algorithm) circuit.Row {
			row := circuit.Row{Slot: round, Cells: make([]circuit.Cell, len(used))}
			for i, aggregate := range used {
				row.Cells[i] = aggregate.cell(variables, algorithm)
			}
			return row
		})
	}}, nil
}

// At pairs a node's variables with a round. The variables are read when the
// observation is given to an agent, and are not kept.
func (s *Set[V]) At(round uint64, variables V) Observation { return s.at(round, variables) }

// term is an expression, and the text by which a violation names it.
type term[V any] struct {
	text string
	// compound says that the text needs brackets as an operand.
	compound  bool
	op        circuit.Op
	value     int64
	args      []term[V]
	aggregate *aggregate[V]
}

func (t term[V]) incomplete() bool {
	return t.text == "" || t.aggregate != nil && t.aggregate.cell == nil || slices.ContainsFunc(t.args, term[V].incomplete)
}

func (t term[V]) lower(used *[]*aggregate[V]) circuit.Expr {
	expr := circuit.Expr{Op: t.op, Value: t.value}
	if t.aggregate != nil {
		if !slices.Contains(*used, t.aggregate) {
			*used = append(*used, t.aggregate)
		}
		expr.Value = int64(slices.Index(*used, t.aggregate))
	}
	for _, arg := range t.args {
		expr.Args = append(expr.Args, arg.lower(used))
	}
	return expr
}
