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
// A predicate may have rounds of its own ([Bool.Per]), let members be silent
// ([Bool.AmongReporters]), or be about one node over time ([Rising], [Steady]).
//
// A round must mean the same moment at every node. docs/predicates.md says how to choose one.
package predicate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/ingest/formula"
)

// Set is some predicates over variables of type V. It is safe for concurrent use.
type Set[V any] struct {
	holder
	at func(series circuit.Series, round uint64, variables V) Observation
	// series is the one that At feeds. idle says that it has no predicate.
	series circuit.Series
	idle   bool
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
	return newSet(formulas.Program(), formulas.Observe), nil
}

var errNone = errors.New("no predicate was given")

// New makes one circuit of some predicates. An aggregate that is made once and
// used in several is worked out once. Every agent must list them in the same order.
func New[V any](predicates ...Bool[V]) (*Set[V], error) {
	if len(predicates) == 0 {
		return nil, errNone
	}
	var built circuit.Circuit
	used := map[circuit.Series][]*aggregate[V]{}
	for _, predicate := range predicates {
		per, err := predicate.check()
		if err != nil {
			return nil, err
		}
		series, part := built.Part(per)
		aggregates := used[series]
		part.Predicates = append(part.Predicates, circuit.Predicate{Text: predicate.String(), Expr: predicate.lower(&aggregates), AmongReporters: predicate.amongReporters})
		for _, aggregate := range aggregates[len(part.Aggregates):] {
			part.Aggregates = append(part.Aggregates, aggregate.Aggregate)
		}
		used[series] = aggregates
	}
	if err := built.Check(); err != nil {
		return nil, err
	}
	fingerprint := built.Fingerprint()
	return newSet(circuit.Program{Circuit: built}, func(series circuit.Series, round uint64, variables V) Observation {
		return circuit.Observe(fingerprint, func(_ int, algorithm digest.Algorithm) circuit.Row {
			row := circuit.Row{Series: series, Slot: round, Cells: make([]circuit.Cell, len(used[series])), Shown: make([]string, len(used[series]))}
			for i, aggregate := range used[series] {
				cell, shown := aggregate.cell(variables, algorithm)
				row.Cells[i], row.Shown[i] = cell, circuit.Show(shown)
			}
			return row
		})
	}), nil
}

func newSet[V any](program circuit.Program, at func(circuit.Series, uint64, V) Observation) *Set[V] {
	_, err := program.SeriesOf("")
	return &Set[V]{holder: circuit.Hold(program), at: at, idle: err != nil}
}

// At pairs a node's variables with a round. The variables are read when the
// observation is given to an agent, and are not kept.
//
// If every predicate names its rounds, only the sets that [Set.Per] returns have any.
// An agent ignores what this one gives, and logs that.
func (s *Set[V]) At(round uint64, variables V) Observation {
	if s.idle {
		return Observation{}
	}
	return s.at(s.series, round, variables)
}

// Per returns the same set, with an At that counts the rounds with a name.
// It fails if no predicate has such rounds.
func (s *Set[V]) Per(name string) (*Set[V], error) {
	series, err := circuit.ProgramOf(s).SeriesOf(name)
	if err == nil && series == 0 {
		err = fmt.Errorf("no predicate has rounds per %.40q", name)
	}
	if err != nil {
		return nil, err
	}
	return &Set[V]{holder: s.holder, at: s.at, series: series}, nil
}

// term is an expression, and the text by which a violation names it.
type term[V any] struct {
	text string
	// compound says that the text needs brackets as an operand.
	compound  bool
	op        circuit.Op
	value     int64
	args      []term[V]
	aggregate *aggregate[V]
	// These two are for a whole predicate.
	per            *string
	amongReporters bool
}

// check gives the name of a whole predicate's rounds, or says what is wrong with it.
func (t term[V]) check() (per string, _ error) {
	switch {
	case t.incomplete():
		return "", errors.New("a predicate holds a zero Bool or Int, or an aggregate of a nil function")
	case slices.ContainsFunc(t.args, term[V].holdsWhole):
		return "", fmt.Errorf("in %.80q, an operand uses Per, AmongReporters, Rising or Steady, which are for a whole predicate", t.text)
	case t.per == nil:
		return "", nil
	}
	return *t.per, circuit.CheckName(*t.per)
}

func (t term[V]) holdsWhole() bool {
	return t.per != nil || t.amongReporters || t.aggregate != nil && t.aggregate.Kind.IsOverTime() || slices.ContainsFunc(t.args, term[V].holdsWhole)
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
