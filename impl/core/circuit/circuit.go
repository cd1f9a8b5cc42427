// Package circuit is a user's predicates, in the form that the agents run.
//
// A predicate is an expression over aggregates. Each aggregate is a commutative
// monoid of [Cell] values, so a [Row] of cells, one for each aggregate, goes up
// the convergecast like any other answer. The root then evaluates the
// expressions, allowing for whatever the missing members might yet report.
//
// The model is tla/Predicates.tla.
package circuit

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// The limits on one circuit.
const (
	MaxPredicates = 32
	MaxAggregates = 64
	// MaxUnique bounds the aggregates whose cells grow with the cluster.
	MaxUnique = 8
	// MaxText bounds the bytes in the text of a predicate or an aggregate.
	MaxText = 2048
	// MaxNodes bounds the operators and operands of one predicate.
	MaxNodes = 1024
)

// Op is an operator. Truth values are the integers 0 and 1.
type Op uint8

// The operators.
const (
	// Constant is Expr.Value, Read is the aggregate with that index, and Size is
	// the number of members.
	Constant Op = iota
	Read
	Size

	Not
	And
	Or
	// Choose takes a condition and two alternatives.
	Choose

	Equal
	Less

	Add
	Subtract
	Multiply
	Divide
	Remainder
)

// Expr is a well-typed expression.
type Expr struct {
	Op    Op
	Value int64
	Args  []Expr
}

// Apply makes an expression of an operator and its operands.
func Apply(op Op, args ...Expr) Expr { return Expr{Op: op, Args: args} }

// Aggregate is one thing to be worked out over all members.
type Aggregate struct {
	Kind Kind
	Text string
}

// Predicate is an expression that must be true in every round.
type Predicate struct {
	Text string
	Expr Expr
	// AmongReporters leaves a member that is silent in a round out of every aggregate.
	AmongReporters bool
}

// Circuit is some predicates and the aggregates that they read. The zero value has none.
type Circuit struct {
	Aggregates []Aggregate
	Predicates []Predicate
	// Named has a circuit for each series but the first, and Per is the name of such a one.
	Named []Circuit
	Per   string
}

// IsEmpty reports whether there is nothing to evaluate.
func (c Circuit) IsEmpty() bool { return len(c.Predicates)+len(c.Named) == 0 }

// Fingerprint stands for the whole circuit, so that agents can compare theirs.
// A predicate's text says whether it is among reporters.
func (c Circuit) Fingerprint() digest.Digest {
	if c.IsEmpty() {
		return digest.Digest{}
	}
	var text []byte
	for _, aggregate := range c.Aggregates {
		text = fmt.Appendf(text, "%d %q\n", aggregate.Kind, aggregate.Text)
	}
	for _, predicate := range c.Predicates {
		text = fmt.Appendf(text, "%q %d\n", predicate.Text, predicate.Expr)
	}
	for _, part := range c.Named {
		text = fmt.Appendf(text, "%q %v\n", part.Per, part.Fingerprint())
	}
	return digest.XXH3.Sum(text)
}

// Check enforces the limits.
func (c Circuit) Check() error {
	named, c, unique := len(c.Named), c.joined(), 0
	for _, aggregate := range c.Aggregates {
		if aggregate.Kind == Unique {
			unique++
		}
	}
	switch {
	case named >= int(SeriesCount):
		return fmt.Errorf("there are %d names for rounds, and the limit is %d", named, SeriesCount-1)
	case len(c.Predicates) > MaxPredicates:
		return fmt.Errorf("there are %d predicates, and the limit is %d", len(c.Predicates), MaxPredicates)
	case len(c.Aggregates) > MaxAggregates:
		return fmt.Errorf("there are %d different aggregates, and the limit is %d", len(c.Aggregates), MaxAggregates)
	case unique > MaxUnique:
		return fmt.Errorf("there are %d different uses of unique, and the limit is %d", unique, MaxUnique)
	}
	for _, predicate := range c.Predicates {
		if len(predicate.Text) > MaxText {
			return fmt.Errorf("the predicate %.40q... takes %d bytes, and the limit is %d", predicate.Text, len(predicate.Text), MaxText)
		}
		if nodes := predicate.Expr.nodes(); nodes > MaxNodes {
			return fmt.Errorf("the predicate %.40q... has %d terms, and the limit is %d", predicate.Text, nodes, MaxNodes)
		}
	}
	return nil
}

func (e Expr) nodes() int {
	count := 1
	for _, arg := range e.Args {
		count += arg.nodes()
	}
	return count
}

// reads adds the aggregates that the expression reads, in the order of their first use.
func (e Expr) reads(found []int) []int {
	if e.Op == Read && !slices.Contains(found, int(e.Value)) {
		found = append(found, int(e.Value))
	}
	for _, arg := range e.Args {
		found = arg.reads(found)
	}
	return found
}
