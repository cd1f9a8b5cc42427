// Package direct says what a predicate means, by evaluating it on every node's
// variables at once. It shares nothing with the agents' circuits, which the tests
// hold to it.
package direct

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/assent-go/assent/spec"
)

// Node is one node's variables. Each is a list of integers: a plain integer is a
// list of one, and a truth value is 0 or 1.
type Node map[string][]int64

// Term is an expression. Its Op is one of these:
//
//	"number", "n"                          Number, and the number of nodes
//	an aggregate's name                    over the variables Names
//	! && || ?: == != < <= > >= + - * / %   over Args
type Term struct {
	Op     string
	Number int64
	Names  []string
	Args   []Term
}

// Judge gives the verdict on one round. Each of the missing members might report
// any of the possible nodes: the predicate is violated if no choice makes it true,
// and certified if every choice does.
func Judge(predicate Term, reported []Node, missing int, possible []Node) spec.Verdict {
	if missing == 0 {
		switch value, defined := Evaluate(predicate, reported); {
		case !defined:
			return spec.Inconclusive
		case value == 0:
			return spec.Violated
		}
		return spec.Certified
	}
	var verdicts []spec.Verdict
	for _, node := range possible {
		verdicts = append(verdicts, Judge(predicate, append(slices.Clip(reported), node), missing-1, possible))
	}
	switch {
	case !slices.Contains(verdicts, spec.Certified) && !slices.Contains(verdicts, spec.Inconclusive):
		return spec.Violated
	case len(slices.Compact(verdicts)) == 1:
		return verdicts[0]
	}
	return spec.Inconclusive
}

// Evaluate gives a term's value. It has none after an overflow or a division by
// zero, unless the other side of && or || decides without it.
func Evaluate(term Term, nodes []Node) (value int64, defined bool) {
	if len(term.Names) > 0 {
		return aggregate(term, nodes)
	}
	values, known := make([]int64, len(term.Args)), make([]bool, len(term.Args))
	for i, arg := range term.Args {
		values[i], known[i] = Evaluate(arg, nodes)
	}
	is := func(i int, value int64) bool { return known[i] && values[i] == value }
	switch {
	case term.Op == "number":
		return term.Number, true
	case term.Op == "n":
		return int64(len(nodes)), true
	case term.Op == "&&" && (is(0, 0) || is(1, 0)):
		return 0, true
	case term.Op == "||" && (is(0, 1) || is(1, 1)):
		return 1, true
	case term.Op == "?:" && known[0]:
		return values[2-values[0]], known[2-values[0]]
	case slices.Contains(known, false):
		return 0, false
	case term.Op == "!":
		return 1 - values[0], true
	}
	return binary(term.Op, values[0], values[1])
}

func binary(op string, a, b int64) (int64, bool) {
	truths := map[string]bool{"&&": a+b == 2, "||": a+b > 0, "==": a == b, "!=": a != b, "<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b}
	if holds, found := truths[op]; found {
		return truth(holds), true
	}
	if b == 0 && (op == "/" || op == "%") {
		return 0, false
	}
	operations := map[string]func(result, a, b *big.Int) *big.Int{
		"+": (*big.Int).Add, "-": (*big.Int).Sub, "*": (*big.Int).Mul, "/": (*big.Int).Quo, "%": (*big.Int).Rem,
	}
	result := operations[op](new(big.Int), big.NewInt(a), big.NewInt(b))
	return result.Int64(), result.IsInt64()
}

func aggregate(term Term, nodes []Node) (int64, bool) {
	values, sum := gather(term.Names[0], nodes), new(big.Int)
	for _, value := range values {
		sum.Add(sum, big.NewInt(value))
	}
	switch term.Op {
	case "all":
		return truth(!slices.Contains(values, 0)), true
	case "any":
		return truth(slices.Contains(values, 1)), true
	case "count", "sum":
		return sum.Int64(), sum.IsInt64()
	case "min":
		return slices.Min(values), true
	case "max":
		return slices.Max(values), true
	case "same":
		return truth(len(slices.Compact(values)) == 1), true
	case "unique":
		return truth(len(slices.Compact(values)) == len(nodes)), true
	case "multiset_equal":
		return truth(slices.Equal(values, gather(term.Names[1], nodes))), true
	}
	panic(fmt.Sprintf("direct: %q is not an aggregate", term.Op))
}

// gather lists, in order, what all nodes hold in a variable.
func gather(name string, nodes []Node) (values []int64) {
	for _, node := range nodes {
		values = append(values, node[name]...)
	}
	slices.Sort(values)
	return values
}

func truth(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}
