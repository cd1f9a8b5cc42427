package finding

import (
	"cmp"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// Readings is the evidence against a predicate: the value of each of its aggregates.
type Readings []circuit.Reading

// Combine keeps the account that covers more members, the same in either order.
func (r Readings) Combine(other Readings) Readings {
	order := slices.CompareFunc(r, other, func(a, b circuit.Reading) int {
		return cmp.Or(cmp.Compare(a.Members, b.Members), strings.Compare(a.Value, b.Value), strings.Compare(a.Text, b.Text))
	})
	if order < 0 {
		return other
	}
	return r
}

func (r Readings) shown() (aggregates []spec.Aggregate) {
	for _, reading := range r {
		aggregates = append(aggregates, spec.Aggregate{Expression: reading.Text, Value: []byte(reading.Value), Members: int(reading.Members)})
	}
	return aggregates
}
