package predicate

import (
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/circuit"
)

// Bool is a statement about all nodes' variables in one round.
type Bool[V any] struct{ term[V] }

// Int is an integer worked out from all nodes' variables in one round.
type Int[V any] struct{ term[V] }

// Members is the number of members in the roster.
func Members[V any]() Int[V] { return Int[V]{term[V]{text: "n", op: circuit.Size}} }

// String gives the statement as a violation shows it.
func (b Bool[V]) String() string {
	var header []string
	if b.per != nil {
		header = append(header, "per "+*b.per)
	}
	if b.amongReporters {
		header = append(header, "among reporters")
	}
	if header == nil {
		return b.text
	}
	return strings.Join(header, ", ") + ": " + b.text
}

// Per gives a predicate rounds of its own, with a name such as "term" or "index". They
// are fed through [Set.Per]. It is for a whole predicate, and not for an operand.
func (b Bool[V]) Per(name string) Bool[V] {
	b.per = &name
	return b
}

// AmongReporters lets members be silent in a round: each aggregate then leaves them
// out. It is for a whole predicate, and not for an operand.
func (b Bool[V]) AmongReporters() Bool[V] {
	b.amongReporters = true
	return b
}

// Not is true if b is false.
func (b Bool[V]) Not() Bool[V] {
	return Bool[V]{term[V]{text: "!" + b.operand(), op: circuit.Not, args: []term[V]{b.term}}}
}

// And is true if both are.
func (b Bool[V]) And(other Bool[V]) Bool[V] { return Bool[V]{b.join("&&", circuit.And, other.term)} }

// Or is true if either is.
func (b Bool[V]) Or(other Bool[V]) Bool[V] { return Bool[V]{b.join("||", circuit.Or, other.term)} }

// Implies is true unless b is true and other is false.
func (b Bool[V]) Implies(other Bool[V]) Bool[V] { return b.Not().Or(other) }

// Plus adds.
func (i Int[V]) Plus(other Int[V]) Int[V] { return Int[V]{i.join("+", circuit.Add, other.term)} }

// Minus subtracts.
func (i Int[V]) Minus(other Int[V]) Int[V] { return Int[V]{i.join("-", circuit.Subtract, other.term)} }

// Times multiplies by a constant.
func (i Int[V]) Times(factor int64) Int[V] {
	return Int[V]{i.join("*", circuit.Multiply, constant[V](factor))}
}

// Equals is true if the two are equal.
func (i Int[V]) Equals(other Int[V]) Bool[V] { return Bool[V]{i.join("==", circuit.Equal, other.term)} }

// Exceeds is true if i is the greater.
func (i Int[V]) Exceeds(other Int[V]) Bool[V] {
	return i.shownAs(">", other.term, Bool[V]{other.join("<", circuit.Less, i.term)})
}

// Exactly is true if i is a constant.
func (i Int[V]) Exactly(number int64) Bool[V] { return i.Equals(Int[V]{constant[V](number)}) }

// AtMost is true unless i exceeds a constant.
func (i Int[V]) AtMost(limit int64) Bool[V] {
	return i.shownAs("<=", constant[V](limit), i.Exceeds(Int[V]{constant[V](limit)}).Not())
}

// AtLeast is true unless a constant exceeds i.
func (i Int[V]) AtLeast(limit int64) Bool[V] {
	return i.shownAs(">=", constant[V](limit), Int[V]{constant[V](limit)}.Exceeds(i).Not())
}

func constant[V any](number int64) term[V] {
	return term[V]{text: strconv.FormatInt(number, 10), op: circuit.Constant, value: number}
}

func (t term[V]) operand() string {
	if t.compound {
		return "(" + t.text + ")"
	}
	return t.text
}

func (t term[V]) join(symbol string, op circuit.Op, other term[V]) term[V] {
	return term[V]{text: t.operand() + " " + symbol + " " + other.operand(), compound: true, op: op, args: []term[V]{t, other}}
}

// shownAs words a comparison as it was asked for, and not as the circuit has it.
func (t term[V]) shownAs(symbol string, other term[V], meaning Bool[V]) Bool[V] {
	meaning.text, meaning.compound = t.operand()+" "+symbol+" "+other.operand(), true
	return meaning
}
