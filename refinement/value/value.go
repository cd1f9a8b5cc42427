// Package value writes and reads the values of TLA+.
//
// A [Value] is its own text, in a canonical form. So == is equality in TLA+,
// and a value can be put into a module as it is.
package value

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Value is a TLA+ expression in canonical form. A model value is its bare name.
type Value string

// Fields is the fields of a record, or the variables of a state.
type Fields map[string]Value

// Bool is TRUE or FALSE.
func Bool(b bool) Value {
	if b {
		return "TRUE"
	}
	return "FALSE"
}

// Int is an integer. TLC has only 32 bits for one.
func Int[N ~int | ~int64 | ~uint32 | ~uint64](n N) Value {
	return Value(strconv.FormatInt(int64(n), 10))
}

// String is a string of printable ASCII.
func String(s string) Value { return Value(strconv.Quote(s)) }

// Set is the set of some elements, which may repeat.
func Set(elements ...Value) Value {
	elements = slices.Clone(elements)
	slices.Sort(elements)
	return join("{", slices.Compact(elements), ", ", "}")
}

// SetOf is {of(e) : e \in elements}.
func SetOf[E any](elements []E, of func(E) Value) Value {
	values := make([]Value, len(elements))
	for i, element := range elements {
		values[i] = of(element)
	}
	return Set(values...)
}

// Tuple is a tuple or a sequence.
func Tuple(elements ...Value) Value { return join("<<", elements, ", ", ">>") }

// Record is a record.
func Record(fields Fields) Value {
	if len(fields) == 0 {
		return Tuple()
	}
	entries := make([]Value, 0, len(fields))
	for name, field := range fields {
		entries = append(entries, Value(name)+" |-> "+field)
	}
	slices.Sort(entries)
	return join("[", entries, ", ", "]")
}

// Function is a function. As in TLA+, one on 1..n is a tuple, and one on strings a record.
func Function(graph map[Value]Value) Value {
	var sequence, entries []Value
	for graph[Int(len(sequence)+1)] != "" {
		sequence = append(sequence, graph[Int(len(sequence)+1)])
	}
	if len(sequence) == len(graph) {
		return Tuple(sequence...)
	}
	fields := Fields{}
	for _, key := range slices.Sorted(maps.Keys(graph)) {
		entries = append(entries, key+" :> "+graph[key])
		if name, err := strconv.Unquote(string(key)); err == nil {
			fields[name] = graph[key]
		}
	}
	if len(fields) == len(graph) {
		return Record(fields)
	}
	return join("(", entries, " @@ ", ")")
}

// Number is the integer that v is. It panics if v is anything else.
func (v Value) Number() int {
	number, err := strconv.Atoi(string(v))
	if err != nil {
		panic(fmt.Sprintf("value: %s is not a number", v))
	}
	return number
}

// Elements lists what a set or a tuple holds.
func (v Value) Elements() []Value { return v.parts().elements }

// At applies a function, a tuple or a record. It is "" outside the domain.
func (v Value) At(key Value) Value { return v.parts().graph[key] }

// Field is a field of a record, or "" if it has none of that name.
func (v Value) Field(name string) Value { return v.At(String(name)) }

// Difference is a place at which two values differ, and what each holds there.
type Difference struct {
	// Path leads to the place, as in .member[2].dirty.
	Path        string
	Left, Right Value
}

// Compare lists the innermost places at which two values differ. Of two sets it
// gives only the elements that the other lacks.
func Compare(left, right Value) (differences []Difference) {
	if left == right {
		return nil
	}
	a, b := left.parts(), right.parts()
	keys := slices.Sorted(maps.Keys(a.graph))
	if left.isSet() && right.isSet() {
		return []Difference{{"", without(a.elements, b.elements), without(b.elements, a.elements)}}
	}
	if len(keys) == 0 || !slices.Equal(keys, slices.Sorted(maps.Keys(b.graph))) {
		return []Difference{{"", left, right}}
	}
	for _, key := range keys {
		name, _ := strconv.Unquote(string(key))
		step := cmp.Or(strings.TrimSuffix("."+name, "."), "["+string(key)+"]")
		for _, inner := range Compare(a.graph[key], b.graph[key]) {
			differences = append(differences, Difference{step + inner.Path, inner.Left, inner.Right})
		}
	}
	return differences
}

func (v Value) isSet() bool { return strings.HasPrefix(string(v), "{") }

func without(elements, others []Value) Value {
	return Set(slices.DeleteFunc(slices.Clone(elements), func(e Value) bool { return slices.Contains(others, e) })...)
}

func join(open string, parts []Value, separator, end string) Value {
	size := len(open) + len(end)
	for _, part := range parts {
		size += len(part) + len(separator)
	}
	var text strings.Builder
	text.Grow(size)
	text.WriteString(open)
	for i, part := range parts {
		if i > 0 {
			text.WriteString(separator)
		}
		text.WriteString(string(part))
	}
	text.WriteString(end)
	return Value(text.String())
}
