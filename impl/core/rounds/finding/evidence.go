package finding

import (
	"cmp"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Group is the nodes behind one claim, sorted.
type Group struct {
	Claim record.Claim
	Nodes []string
}

// Groups is the claims about one slot, sorted.
type Groups []Group

// Combine is the union.
func (g Groups) Combine(other Groups) Groups {
	return Union(g, other, func(a, b Group) int { return a.Claim.Compare(b.Claim) }, func(a, b Group) Group {
		return Group{a.Claim, Union(a.Nodes, b.Nodes, strings.Compare, nil)}
	})
}

// Torn keeps only the nodes that are behind more than one claim.
func (g Groups) Torn() (torn Groups) {
	claims := g.byNode()
	for _, group := range g {
		nodes := slices.DeleteFunc(slices.Clone(group.Nodes), func(node string) bool { return len(claims[node]) < 2 })
		if len(nodes) > 0 {
			torn = append(torn, Group{group.Claim, nodes})
		}
	}
	return torn
}

func (g Groups) byNode() map[string][]string {
	claims := map[string][]string{}
	for _, group := range g {
		for _, node := range group.Nodes {
			claims[node] = append(claims[node], group.Claim.String())
		}
	}
	return claims
}

// Inversion is the evidence of a stale operation: Later started after Earlier had ended,
// and yet stands before it in the log. The zero value is none.
type Inversion struct{ Earlier, Later record.Operation }

// Found reports whether there is one.
func (i Inversion) Found() bool { return i.Later.Start != 0 }

// Combine keeps the pair that is furthest apart, the same in either order.
func (i Inversion) Combine(other Inversion) Inversion {
	if cmp.Or(cmp.Compare(other.Later.Start, i.Later.Start), i.Later.Compare(other.Later),
		cmp.Compare(i.Earlier.End, other.Earlier.End), i.Earlier.Compare(other.Earlier)) > 0 {
		return other
	}
	return i
}

// Readings is the evidence against a predicate: the value of each of its aggregates.
type Readings []circuit.Reading

// Combine keeps the account that covers more members, the same in either order.
func (r Readings) Combine(other Readings) Readings {
	order := slices.CompareFunc(r, other, func(a, b circuit.Reading) int {
		return cmp.Or(cmp.Compare(a.Members, b.Members), strings.Compare(a.Value, b.Value), strings.Compare(a.Text, b.Text))
	})
	if cmp.Or(order, slices.CompareFunc(r, other, func(a, b circuit.Reading) int { return a.Witnesses.Compare(b.Witnesses) })) < 0 {
		return other
	}
	return r
}

func (r Readings) shown() (aggregates []spec.Aggregate, witnesses []spec.Witness) {
	for i, reading := range r {
		aggregates = append(aggregates, spec.Aggregate{Expression: reading.Text, Value: []byte(reading.Value), Members: int(reading.Members)})
		for _, witness := range reading.Witnesses {
			witnesses = append(witnesses, spec.Witness{Aggregate: i, Value: witness.Value, Nodes: slices.Clone(witness.Nodes), Count: int(witness.Count)})
		}
	}
	return aggregates, witnesses
}
