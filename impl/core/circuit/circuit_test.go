package circuit_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

func constant(value int64) circuit.Expr { return circuit.Expr{Op: circuit.Constant, Value: value} }
func read(index int64) circuit.Expr     { return circuit.Expr{Op: circuit.Read, Value: index} }

func TestAnAggregateThatNobodyReportedDecidesNothing(t *testing.T) {
	for kind := range circuit.MultisetEqual + 1 {
		c, isZero := circuit.Circuit{Aggregates: []circuit.Aggregate{{Kind: kind}}}, circuit.Apply(circuit.Equal, read(0), constant(0))
		if truth, trouble := c.Evaluate(circuit.Predicate{Expr: isZero}, circuit.Row{}, 1); truth != circuit.Open || trouble != "" {
			t.Errorf("%v gives %v, with %q", kind, truth, trouble)
		}
	}
}

func TestEachLimitIsExact(t *testing.T) {
	for want, sized := range map[string]func(over int) circuit.Circuit{
		"33 predicates": func(over int) circuit.Circuit {
			return circuit.Circuit{Predicates: make([]circuit.Predicate, circuit.MaxPredicates+over)}
		},
		"65 different aggregates": func(over int) circuit.Circuit {
			return circuit.Circuit{Aggregates: make([]circuit.Aggregate, circuit.MaxAggregates+over)}
		},
		"9 different uses of unique": func(over int) circuit.Circuit {
			return circuit.Circuit{Aggregates: slices.Repeat([]circuit.Aggregate{{Kind: circuit.Unique}}, circuit.MaxUnique+over)}
		},
		"2049 bytes": func(over int) circuit.Circuit {
			return circuit.Circuit{Predicates: []circuit.Predicate{{Text: strings.Repeat("x", circuit.MaxText+over)}}}
		},
		"1025 terms": func(over int) circuit.Circuit {
			return circuit.Circuit{Predicates: []circuit.Predicate{{Expr: circuit.Expr{Args: make([]circuit.Expr, circuit.MaxNodes-1+over)}}}}
		},
	} {
		if at, beyond := sized(0).Check(), sized(1).Check(); at != nil || !strings.Contains(fmt.Sprint(beyond), want) {
			t.Errorf("%s: at the limit %v, and beyond it %v", want, at, beyond)
		}
	}
}

func TestAnObservationFeedsOnlyTheCircuitThatItWasMadeFor(t *testing.T) {
	sum, least, first := []circuit.Aggregate{{Kind: circuit.Sum}}, []circuit.Aggregate{{Kind: circuit.Min}}, []circuit.Predicate{{Expr: read(0)}}
	circuits := []circuit.Circuit{
		{}, {Aggregates: sum, Predicates: first}, {Aggregates: least, Predicates: first}, {Aggregates: sum, Predicates: []circuit.Predicate{{Expr: constant(0)}}},
		{Named: []circuit.Circuit{{Per: "a", Aggregates: sum, Predicates: first}}}, {Named: []circuit.Circuit{{Per: "b", Aggregates: sum, Predicates: first}}},
	}
	for i, made := range circuits {
		observation := circuit.Observe(made.Fingerprint(), func(int, digest.Algorithm) circuit.Row { return circuit.Row{} })
		for j, other := range circuits {
			if circuit.Feeds(observation, other.Fingerprint()) != (i == j) || circuit.Feeds(circuit.Observation{}, other.Fingerprint()) {
				t.Errorf("circuits %d and %d are mixed up", i, j)
			}
		}
	}
	if circuits[0].Fingerprint() != (digest.Digest{}) {
		t.Error("a memory with no past would not fit an agent with no predicates")
	}
}

func TestARowKeepsItsFirstTroubleAndOnlySoMuchOfIt(t *testing.T) {
	longest := strings.Repeat("x", 240)
	for trouble, want := range map[string]string{"": "second", longest: longest, longest + "y": longest + "...", longest[1:] + "é": longest[1:] + "..."} {
		var row circuit.Row
		row.Complain(trouble)
		if row.Complain("second"); row.Trouble != want || (circuit.Row{}).Combine(row).Trouble != want || row.Combine(circuit.Row{Trouble: "z"}).Trouble != want {
			t.Errorf("after %q the trouble is %q", trouble, row.Trouble)
		}
	}
}

func TestReadingsShowEachAggregateOnceAsItsKindOfValue(t *testing.T) {
	c := circuit.Circuit{Aggregates: make([]circuit.Aggregate, 8)}
	row := circuit.Row{Cells: []circuit.Cell{
		circuit.OfTruth(circuit.All, true), circuit.OfTruth(circuit.Any, false), circuit.OfTruth(circuit.Count, true),
		circuit.OfNumber(circuit.Sum, -2), circuit.OfNumber(circuit.Min, 3), circuit.OfNumber(circuit.Max, 4), circuit.OfNumber(circuit.Sum, 9),
	}}
	var got []string
	for _, reading := range c.Readings(circuit.Predicate{Expr: circuit.Apply(circuit.And, read(7), constant(6), read(0), read(1), read(2), read(3), read(4), read(5), read(0))}, row, nil) {
		got = append(got, reading.Value)
	}
	if want := strings.Fields("null true false 1 -2 3 4"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func both(cell circuit.Cell) circuit.Cell { return cell.Combine(cell) }

// Of four members, two have reported. An evaluation that is only sound could leave all these open.
func TestAPartialRowDecidesAllThatItCan(t *testing.T) {
	cells := []circuit.Cell{
		both(circuit.OfTruth(circuit.Count, true)), both(circuit.OfNumber(circuit.Min, 5)), both(circuit.OfNumber(circuit.Max, 5)), both(circuit.OfNumber(circuit.Sum, 5)),
		both(circuit.OfTruth(circuit.Any, true)), both(circuit.OfTruth(circuit.Any, false)), both(circuit.OfTruth(circuit.All, false)), both(circuit.OfTruth(circuit.All, true)),
		circuit.OfValue(circuit.Same, digest.Digest{1}).Combine(circuit.OfValue(circuit.Same, digest.Digest{2})), both(circuit.OfValue(circuit.Unique, digest.Digest{1})),
		both(circuit.OfLists(nil, nil)),
	}
	var c circuit.Circuit
	for _, cell := range append(cells, circuit.Cell{Kind: circuit.Min}) {
		c.Aggregates = append(c.Aggregates, circuit.Aggregate{Kind: cell.Kind})
	}
	const least, most = math.MinInt64, math.MaxInt64
	count, open, failure := read(0), read(5), circuit.Apply(circuit.Divide, constant(1), constant(0))
	failed := circuit.Apply(circuit.Equal, failure, failure)
	for name, e := range map[string]struct {
		expr      circuit.Expr
		low, high int64
	}{
		"count": {count, 2, 4}, "min": {read(1), least, 5}, "max": {read(2), 5, most}, "sum": {read(3), least, most},
		"any that holds": {read(4), 1, 1}, "any that may": {open, 0, 1}, "all that fails": {read(6), 0, 0}, "all that may": {read(7), 0, 1},
		"same": {read(8), 0, 0}, "unique": {read(9), 0, 0}, "multiset": {read(10), 0, 1}, "min of nobody": {read(11), least, most},
		"a product":               {circuit.Apply(circuit.Multiply, count, constant(-2)), -8, -4},
		"a difference":            {circuit.Apply(circuit.Subtract, constant(1), count), -3, -1},
		"a quotient":              {circuit.Apply(circuit.Divide, constant(12), count), 3, 6},
		"a divisor that may be 0": {circuit.Apply(circuit.Divide, constant(1), open), least, most},
		"a remainder of a range":  {circuit.Apply(circuit.Remainder, count, constant(-3)), 0, 2},
		"a remainder by a range":  {circuit.Apply(circuit.Remainder, constant(-9), count), -3, 0},
		"an exact remainder":      {circuit.Apply(circuit.Remainder, constant(7), constant(4)), 3, 3},
		"equal at one end":        {circuit.Apply(circuit.Equal, count, constant(4)), 0, 1},
		"equal at the other":      {circuit.Apply(circuit.Equal, constant(2), count), 0, 1},
		"never equal":             {circuit.Apply(circuit.Equal, count, constant(5)), 0, 0},
		"a true choice":           {circuit.Apply(circuit.Choose, read(4), constant(7), failure), 7, 7},
		"a false choice":          {circuit.Apply(circuit.Choose, read(6), failure, constant(9)), 9, 9},
		"an open choice":          {circuit.Apply(circuit.Choose, open, constant(7), constant(9)), 7, 9},
		"a failure outvoted":      {circuit.Apply(circuit.Or, failed, read(4)), 1, 1},
	} {
		// Each end is found by where a comparison stops being decided.
		less := func(a, b circuit.Expr) circuit.Truth {
			truth, _ := c.Evaluate(circuit.Predicate{Expr: circuit.Apply(circuit.Less, a, b)}, circuit.Row{Cells: cells}, 4)
			return truth
		}
		if less(e.expr, constant(e.low)) != circuit.False || less(constant(e.high), e.expr) != circuit.False ||
			less(e.expr, constant(e.low+1)) == circuit.False || less(constant(e.high-1), e.expr) == circuit.False {
			t.Errorf("%s is not from %d to %d", name, e.low, e.high)
		}
	}
}

func TestArithmeticThatHasNoResultDecidesNothingAndIsNamed(t *testing.T) {
	yes, largest := constant(1), constant(math.MaxInt64)
	for want, failure := range map[string]circuit.Expr{
		"division by zero":                     circuit.Apply(circuit.Remainder, yes, constant(0)),
		"integer overflow in an addition":      circuit.Apply(circuit.Add, largest, yes),
		"integer overflow in a subtraction":    circuit.Apply(circuit.Subtract, constant(-2), largest),
		"integer overflow in a multiplication": circuit.Apply(circuit.Multiply, largest, largest),
		"integer overflow in a division":       circuit.Apply(circuit.Divide, constant(math.MinInt64), constant(-1)),
	} {
		failed := circuit.Apply(circuit.Less, largest, failure)
		for i, expr := range []circuit.Expr{
			failed, circuit.Apply(circuit.Not, failed), circuit.Apply(circuit.Choose, failed, yes, yes),
			circuit.Apply(circuit.Equal, circuit.Apply(circuit.Multiply, failure, constant(0)), constant(0)),
			circuit.Apply(circuit.Less, circuit.Apply(circuit.And, failed, yes), constant(2)),
		} {
			if truth, trouble := (circuit.Circuit{}).Evaluate(circuit.Predicate{Expr: expr}, circuit.Row{}, 1); truth != circuit.Open || trouble != want {
				t.Errorf("%s, in expression %d: the truth is %d, and the trouble %q", want, i, truth, trouble)
			}
		}
	}
}
