package formula

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// CEL leaves the order of a map open, and cel-go walks one as Go does, at random.
// Nodes with equal maps would then get different lists from m.map(k, k). So each
// macro is made to walk @ordered(m), wherever m comes from. No text can spell that name.
const ordered = "@ordered"

// declareOrdered keeps the type of the argument, so that a macro's variable keeps
// its own. A macro sees only the keys of a map, and their list serves in its place.
func declareOrdered() cel.EnvOption {
	walked := cel.TypeParamType("T")
	return cel.Function(ordered, cel.Overload(ordered, []*cel.Type{walked}, walked, cel.UnaryBinding(func(value ref.Val) ref.Val {
		if entries, isMap := value.(traits.Mapper); isMap {
			return types.NewRefValList(types.DefaultTypeAdapter, sortedKeys(entries))
		}
		return value
	})))
}

// chargeOrdered counts one unit for each key that is sorted. Otherwise a loop
// that ends at its first key could do any amount of work within [MaxCost].
func chargeOrdered() cel.ProgramOption {
	return cel.CostTrackerOptions(cost.OverloadTracker(ordered, func(arguments []ref.Val, _ ref.Val) *uint64 {
		var keys types.Int
		if entries, isMap := arguments[0].(traits.Mapper); isMap {
			keys, _ = entries.Size().(types.Int)
		}
		return new(uint64(keys))
	}))
}

// orderMacros changes a tree that is yet to be checked, so that its macros call [ordered].
func orderMacros(tree *ast.AST) {
	factory, id := ast.NewExprFactory(), ast.MaxID(tree)
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(expr ast.Expr) {
		if expr.Kind() != ast.ComprehensionKind {
			return
		}
		id++
		loop := expr.AsComprehension()
		expr.SetKindCase(factory.NewComprehension(expr.ID(), factory.NewCall(id, ordered, loop.IterRange()),
			loop.IterVar(), loop.AccuVar(), loop.AccuInit(), loop.LoopCondition(), loop.LoopStep(), loop.Result()))
	}))
}

// sortedKeys gives the numbers by value, then the strings by their bytes, and then the rest.
func sortedKeys(entries traits.Mapper) []ref.Val {
	var places []place
	for each := entries.Iterator(); each.HasNext() == types.True; {
		places = append(places, placeOf(each.Next(), entries))
	}
	slices.SortFunc(places, place.compare)
	keys := make([]ref.Val, len(places))
	for i, place := range places {
		keys[i] = place.key
	}
	return keys
}

// place is what a key is sorted by.
type place struct {
	key   ref.Val
	class keyClass
	// number is exact. CEL's own comparison rounds an integer to a double, and is not transitive.
	number *big.Float
	text   string
}

type keyClass int

const (
	numberKey keyClass = iota
	stringKey
	otherKey
)

func placeOf(key ref.Val, entries traits.Mapper) place {
	// One map can hold both 1 and 1u, and then their types decide.
	number := func(value *big.Float) place { return place{key, numberKey, value, key.Type().TypeName()} }
	switch value := key.(type) {
	case types.Int:
		return number(new(big.Float).SetInt64(int64(value)))
	case types.Uint:
		return number(new(big.Float).SetUint64(uint64(value)))
	case types.Double:
		if !math.IsNaN(float64(value)) {
			return number(big.NewFloat(float64(value)))
		}
	case types.String:
		return place{key: key, class: stringKey, text: string(value)}
	}
	// cel-go takes even a list as a key, and two equal lists as two keys. Then their values decide.
	return place{key: key, class: otherKey, text: types.Format(key) + ":" + types.Format(entries.Get(key))}
}

func (p place) compare(other place) int {
	order := cmp.Compare(p.class, other.class)
	if order == 0 && p.class == numberKey {
		order = p.number.Cmp(other.number)
	}
	return cmp.Or(order, cmp.Compare(p.text, other.text))
}
