package predicate

import (
	"fmt"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Rising is true in a round unless a node's number is less than in that node's round
// before. No other node need report the round. Like [RisingWithin] and [Steady], it is
// a whole predicate, and cannot be an operand.
func Rising[V any](name string, of func(V) int64) Bool[V] {
	return Bool[V]{over(circuit.Rising, name, of != nil, func(variables V, _ digest.Algorithm) (circuit.Cell, string) {
		number := of(variables)
		return circuit.OfRising(0, number), fmt.Sprint(number)
	})}
}

// RisingWithin is Rising for a number that may start again in a later epoch, such as
// one that a restart loses. The epoch must never go back.
func RisingWithin[V any](name string, of func(V) (epoch, number int64)) Bool[V] {
	return Bool[V]{over(circuit.Rising, name, of != nil, func(variables V, _ digest.Algorithm) (circuit.Cell, string) {
		epoch, number := of(variables)
		return circuit.OfRising(epoch, number), fmt.Sprintf("(%d, %d)", epoch, number)
	})}
}

// Steady is true unless a node's key, once it is set, changes or is unset again
// within an epoch, as a vote must not within a term. The epoch must never go back.
func Steady[V any, K Key](name string, of func(V) (epoch int64, key K, set bool)) Bool[V] {
	return Bool[V]{over(circuit.Steady, name, of != nil, func(variables V, algorithm digest.Algorithm) (circuit.Cell, string) {
		epoch, key, set := of(variables)
		if !set {
			return circuit.OfSteady(epoch), fmt.Sprintf("(%d, null)", epoch)
		}
		return circuit.OfSteady(epoch, digestOf(key, algorithm)), fmt.Sprintf("(%d, %s)", epoch, show(key))
	})}
}
