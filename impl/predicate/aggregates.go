package predicate

import (
	"fmt"
	"reflect"
	"strconv"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Key is a type whose values can be compared between nodes.
type Key interface {
	~string | ~bool | ~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

type aggregate[V any] struct {
	circuit.Aggregate
	cell func(V, digest.Algorithm) circuit.Cell
}

// over makes an aggregate of a function of one node's variables. Its name is for people.
func over[V, R any](kind circuit.Kind, name string, of func(V) R, cell func(R, digest.Algorithm) circuit.Cell) term[V] {
	made := &aggregate[V]{Aggregate: circuit.Aggregate{Kind: kind, Text: fmt.Sprintf("%v(%s)", kind, name)}}
	if of != nil {
		made.cell = func(variables V, algorithm digest.Algorithm) circuit.Cell { return cell(of(variables), algorithm) }
	}
	return term[V]{text: made.Text, op: circuit.Read, aggregate: made}
}

func overTruths[V any](kind circuit.Kind, name string, of func(V) bool) term[V] {
	return over(kind, name, of, func(truth bool, _ digest.Algorithm) circuit.Cell { return circuit.OfTruth(kind, truth) })
}

func overNumbers[V any](kind circuit.Kind, name string, of func(V) int64) Int[V] {
	return Int[V]{over(kind, name, of, func(number int64, _ digest.Algorithm) circuit.Cell { return circuit.OfNumber(kind, number) })}
}

func overKeys[V any, K Key](kind circuit.Kind, name string, of func(V) K) Bool[V] {
	return Bool[V]{over(kind, name, of, func(key K, algorithm digest.Algorithm) circuit.Cell {
		return circuit.OfValue(kind, digestOf(key, algorithm))
	})}
}

// digestOf goes by the underlying value: a String method may give two values one name.
func digestOf[K Key](key K, algorithm digest.Algorithm) digest.Digest {
	switch value := reflect.ValueOf(key); {
	case value.CanInt():
		return algorithm.Sum(strconv.AppendInt(nil, value.Int(), 10))
	case value.CanUint():
		return algorithm.Sum(strconv.AppendUint(nil, value.Uint(), 10))
	case value.Kind() == reflect.Bool:
		return algorithm.Sum(strconv.AppendBool(nil, value.Bool()))
	default:
		return algorithm.Sum([]byte(value.String()))
	}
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
	var both func(V) [2][]K
	if lists != nil {
		both = func(variables V) (pair [2][]K) {
			pair[0], pair[1] = lists(variables)
			return pair
		}
	}
	return Bool[V]{over(circuit.MultisetEqual, name, both, func(pair [2][]K, algorithm digest.Algorithm) circuit.Cell {
		var digests [2][]digest.Digest
		for side, keys := range pair {
			for _, key := range keys {
				digests[side] = append(digests[side], digestOf(key, algorithm))
			}
		}
		return circuit.OfLists(digests[0], digests[1])
	})}
}
