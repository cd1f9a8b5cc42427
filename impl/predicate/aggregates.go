package predicate

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Key is a type whose values can be compared between nodes.
type Key interface {
	~string | ~bool | ~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// cellFunc gives one node's cell, and the text of what is behind it if the cell does not say.
type cellFunc[V any] func(V, digest.Algorithm) (cell circuit.Cell, shown string)

type aggregate[V any] struct {
	circuit.Aggregate
	cell cellFunc[V]
}

// over makes an aggregate of a function of one node's variables, if one was given. Its name is for people.
func over[V any](kind circuit.Kind, name string, given bool, cell cellFunc[V]) term[V] {
	made := &aggregate[V]{Aggregate: circuit.Aggregate{Kind: kind, Text: fmt.Sprintf("%v(%s)", kind, name)}}
	if given {
		made.cell = cell
	}
	return term[V]{text: made.Text, op: circuit.Read, aggregate: made}
}

func overTruths[V any](kind circuit.Kind, name string, of func(V) bool) term[V] {
	return over(kind, name, of != nil, func(variables V, _ digest.Algorithm) (circuit.Cell, string) {
		return circuit.OfTruth(kind, of(variables)), ""
	})
}

func overNumbers[V any](kind circuit.Kind, name string, of func(V) int64) Int[V] {
	return Int[V]{over(kind, name, of != nil, func(variables V, _ digest.Algorithm) (circuit.Cell, string) {
		return circuit.OfNumber(kind, of(variables)), ""
	})}
}

func overKeys[V any, K Key](kind circuit.Kind, name string, of func(V) K) Bool[V] {
	return Bool[V]{over(kind, name, of != nil, func(variables V, algorithm digest.Algorithm) (circuit.Cell, string) {
		key := of(variables)
		return circuit.OfValue(kind, digestOf(key, algorithm)), show(key)
	})}
}

func digestOf[K Key](key K, algorithm digest.Algorithm) digest.Digest {
	return algorithm.Sum([]byte(textOf(key)))
}

// textOf goes by the underlying value: a String method may give two values one name.
func textOf[K Key](key K) string {
	switch value := reflect.ValueOf(key); {
	case value.CanInt():
		return strconv.FormatInt(value.Int(), 10)
	case value.CanUint():
		return strconv.FormatUint(value.Uint(), 10)
	case value.Kind() == reflect.Bool:
		return strconv.FormatBool(value.Bool())
	default:
		return value.String()
	}
}

func show[K Key](key K) string {
	if reflect.TypeFor[K]().Kind() == reflect.String {
		return strconv.Quote(textOf(key))
	}
	return textOf(key)
}

// All is true if a condition holds at every node. Here and in the other
// aggregates, name says what the function gives, and appears in a violation.
func All[V any](name string, holds func(V) bool) Bool[V] {
	return Bool[V]{overTruths(circuit.All, name, holds)}
}

// Any is true if a condition holds at some node.
func Any[V any](name string, holds func(V) bool) Bool[V] {
	return Bool[V]{overTruths(circuit.Any, name, holds)}
}

// Count is the number of nodes at which a condition holds.
func Count[V any](name string, holds func(V) bool) Int[V] {
	return Int[V]{overTruths(circuit.Count, name, holds)}
}

// Sum adds a number over the nodes. A total that does not fit in 64 bits is reported.
func Sum[V any](name string, of func(V) int64) Int[V] { return overNumbers(circuit.Sum, name, of) }

// Min is the least of a number over the nodes.
func Min[V any](name string, of func(V) int64) Int[V] { return overNumbers(circuit.Min, name, of) }

// Max is the greatest of a number over the nodes.
func Max[V any](name string, of func(V) int64) Int[V] { return overNumbers(circuit.Max, name, of) }

// Same is true if every node has the same key.
func Same[V any, K Key](name string, of func(V) K) Bool[V] { return overKeys(circuit.Same, name, of) }

// Unique is true if no two nodes have the same key. It alone costs more in a
// larger cluster: a message holds 16 bytes for each node of its subtree.
func Unique[V any, K Key](name string, of func(V) K) Bool[V] {
	return overKeys(circuit.Unique, name, of)
}

// MultisetEqual is true if the nodes' left lists, taken together, hold the same
// keys as their right lists, each as often.
func MultisetEqual[V any, K Key](name string, lists func(V) (left, right []K)) Bool[V] {
	return Bool[V]{over(circuit.MultisetEqual, name, lists != nil, func(variables V, algorithm digest.Algorithm) (circuit.Cell, string) {
		left, right := lists(variables)
		var digests [2][]digest.Digest
		var texts [2][]string
		for side, keys := range [][]K{left, right} {
			for _, key := range keys {
				digests[side], texts[side] = append(digests[side], digestOf(key, algorithm)), append(texts[side], show(key))
			}
		}
		return circuit.OfLists(digests[0], digests[1]), fmt.Sprintf("([%s], [%s])", strings.Join(texts[0], ", "), strings.Join(texts[1], ", "))
	})}
}
