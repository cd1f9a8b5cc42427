package predicate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/direct"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// maker makes up predicates over the truths p and q, the integers x and y, and the lists l and r.
type maker struct{ *rand.Rand }

func pick[E any](m maker, options ...E) E { return options[m.IntN(len(options))] }

func (m maker) truth(depth int) direct.Term {
	switch choice := m.IntN(3 + 6*min(depth, 1)); {
	case choice == 0:
		return direct.Term{Op: pick(m, "all", "any"), Names: []string{pick(m, "p", "q")}}
	case choice == 1:
		return pick(m, direct.Term{Op: "multiset_equal", Names: []string{"l", "r"}}, direct.Term{Op: pick(m, "same", "unique"), Names: []string{pick(m, "x", "p")}})
	case choice == 2:
		return direct.Term{Op: pick(m, "==", "<=", ">"), Args: []direct.Term{m.aggregate(), m.number(0)}}
	case choice == 3:
		return direct.Term{Op: "!", Args: []direct.Term{m.truth(depth - 1)}}
	case choice == 4:
		return direct.Term{Op: "?:", Args: []direct.Term{m.truth(depth - 1), m.truth(depth - 1), m.truth(depth - 1)}}
	case choice <= 6:
		return direct.Term{Op: pick(m, "&&", "||", "&&", "||", "==", "!="), Args: []direct.Term{m.truth(depth - 1), m.truth(depth - 1)}}
	}
	return direct.Term{Op: pick(m, "==", "!=", "<", "<=", ">", ">="), Args: []direct.Term{m.number(depth), m.aggregate()}}
}

func (m maker) aggregate() direct.Term {
	return pick(m, direct.Term{Op: "count", Names: []string{pick(m, "p", "q")}}, direct.Term{Op: pick(m, "sum", "min", "max"), Names: []string{pick(m, "x", "y")}})
}

func (m maker) number(depth int) direct.Term {
	switch choice := m.IntN(3 + 3*min(depth, 1)); choice {
	case 0:
		return pick(m, direct.Term{Op: "n"}, direct.Term{Op: "number", Number: m.integer()})
	case 1:
		return direct.Term{Op: "number", Number: int64(m.IntN(4))}
	case 2:
		return m.aggregate()
	case 3:
		return direct.Term{Op: "?:", Args: []direct.Term{m.truth(depth - 1), m.number(depth - 1), m.number(depth - 1)}}
	}
	return direct.Term{Op: pick(m, "+", "-", "*", "/", "%"), Args: []direct.Term{m.number(depth - 1), m.number(depth - 1)}}
}

func (m maker) integer() int64 {
	return pick[int64](m, 0, 0, 1, 1, 2, 3, -1, -2, math.MaxInt64, math.MinInt64)
}

func (m maker) node() direct.Node {
	list := func() []int64 { return pick(m, []int64{}, []int64{1}, []int64{2}, []int64{1, 1}) }
	return direct.Node{"p": {m.Int64N(2)}, "q": {m.Int64N(2)}, "x": {m.Int64N(4) - 1}, "y": {m.integer()}, "l": list(), "r": list()}
}

func textOf(term direct.Term) string {
	args := make([]any, len(term.Args))
	for i, arg := range term.Args {
		args[i] = textOf(arg)
	}
	switch {
	case term.Op == "number":
		return fmt.Sprint("(", term.Number, ")")
	case len(term.Names) > 0:
		return term.Op + "(" + strings.Join(term.Names, ", ") + ")"
	case len(args) == 2:
		return fmt.Sprintf("(%s %s %s)", args[0], term.Op, args[1])
	}
	return fmt.Sprintf(map[string]string{"n": "n", "!": "(!%s)", "?:": "(%s ? %s : %s)"}[term.Op], args...)
}

func variables(node direct.Node) []byte {
	return must(json.Marshal(map[string]any{"p": node["p"][0] == 1, "q": node["q"][0] == 1, "x": node["x"][0], "y": node["y"][0], "l": node["l"], "r": node["r"]}))
}

// agents runs real agents over one round, which the missing members have not reported.
func agents(set *predicate.Set[predicate.Vars], reported []direct.Node, missing, fanOut int) spec.Result {
	check := must(offline.New(offline.Options{Predicates: circuit.ProgramOf(set), Tree: builder.KAry(fanOut)}))
	for i := range len(reported) + missing {
		// Every member shares a slot, so that only the predicate can be in doubt.
		facts := []events.Event{{Op: spec.Decide, Internal: true}}
		if i >= missing {
			facts = append(facts, events.Event{Op: spec.Observe, Slot: 7, Vars: variables(reported[i-missing])})
		}
		for _, event := range facts {
			event.Node = fmt.Sprint(i)
			must(0, check.Add(&event))
		}
	}
	return must(check.Finish())
}

func TestRandomPredicatesAgreeWithDirectEvaluation(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(600) {
		m := maker{rand.New(rand.NewPCG(seed, 0))}
		term := m.truth(m.IntN(4))
		set := must(predicate.Parse(textOf(term)))
		for range 4 {
			reported, possible := make([]direct.Node, 1+m.IntN(4)), make([]direct.Node, 12)
			for _, nodes := range [][]direct.Node{reported, possible} {
				for i := range nodes {
					nodes[i] = m.node()
				}
			}
			missing := pick(m, 0, 0, 1, 2)
			got, want := agents(set, reported, missing, 1+m.IntN(3)).Verdict, direct.Judge(term, reported, missing, possible)
			seen[fmt.Sprint(got, min(missing, 1))]++
			// With members missing the agents may know less, but must not contradict any choice of reports.
			opposite := got != spec.Inconclusive && want != spec.Inconclusive || contradicts(got, term, reported, missing, possible)
			if got != want && (missing == 0 || opposite) {
				t.Fatalf("seed %d: %s over %v with %d missing: got %s, want %s", seed, textOf(term), reported, missing, got, want)
			}
		}
	}
	for outcome, count := range seen {
		if len(seen) != 6 || count < 30 {
			t.Errorf("%s is too rare to be tested: %v", outcome, seen)
		}
	}
}

// contradicts reports whether some reports by the missing members would give the opposite verdict.
func contradicts(verdict spec.Verdict, term direct.Term, reported []direct.Node, missing int, possible []direct.Node) bool {
	if missing == 0 {
		other := direct.Judge(term, reported, 0, nil)
		return verdict != spec.Inconclusive && other != spec.Inconclusive && other != verdict
	}
	for _, node := range possible {
		if contradicts(verdict, term, append(reported[:len(reported):len(reported)], node), missing-1, possible) {
			return true
		}
	}
	return false
}

// evaluate folds rows without agents.
func evaluate[V any](set *predicate.Set[V], nodes ...V) (circuit.Truth, circuit.Row) {
	var row circuit.Row
	for _, node := range nodes {
		row = row.Combine(circuit.RowOf(set.At(0, node), len(nodes), digest.XXH3))
	}
	truth, _ := circuit.ProgramOf(set).Evaluate(circuit.ProgramOf(set).Predicates[0], row, len(nodes))
	return truth, row
}

// The typed API's own account of a predicate, read as text, must mean the same.
func TestTypedPredicateMeansWhatItSays(t *testing.T) {
	type node = direct.Node
	p, x := func(n node) bool { return n["p"][0] == 1 }, func(n node) int64 { return n["x"][0] }
	count, sum := predicate.Count("p", p), predicate.Sum("x", x)
	for _, typed := range []predicate.Bool[node]{
		count.AtMost(1), count.AtLeast(2).And(predicate.Unique("x", x)), sum.Exactly(2).Or(predicate.All("p", p)).Not(),
		predicate.Any("p", p).Implies(count.Times(3).Exceeds(predicate.Members[node]().Times(2))),
		predicate.Max("x", x).Minus(predicate.Min("x", x).Plus(count)).Equals(sum), predicate.Same("p", p),
		predicate.MultisetEqual("l, r", func(n node) (_, _ []int64) { return n["l"], n["r"] }),
	} {
		set, parsed, seen := must(predicate.New(typed)), must(predicate.Parse(typed.String())), map[circuit.Truth]bool{}
		for seed := range uint64(200) {
			m := maker{rand.New(rand.NewPCG(seed, 1))}
			nodes, vars := []node{m.node(), m.node(), m.node()}, []predicate.Vars{}
			for _, n := range nodes {
				vars = append(vars, predicate.Vars{"p": p(n), "x": x(n), "l": n["l"], "r": n["r"]})
			}
			got, _ := evaluate(set, nodes...)
			if want, row := evaluate(parsed, vars...); got != want {
				t.Fatalf("%v over %v: got %v, want %v (%s)", typed, nodes, got, want, row.Trouble)
			}
			seen[got] = true
		}
		if !seen[circuit.True] || !seen[circuit.False] {
			t.Errorf("%v never changed its value", typed)
		}
	}
	for _, broken := range []predicate.Bool[node]{{}, predicate.All[node]("p", nil), count.Plus(predicate.Int[node]{}).AtMost(1)} {
		if _, err := predicate.New(broken); err == nil {
			t.Errorf("%q was accepted", broken)
		}
	}
}

func TestVariablesAreComparedByValue(t *testing.T) {
	for _, c := range []struct {
		text, a, b string
		want       circuit.Truth
		trouble    string
	}{
		{"same(v)", `1`, `1.0`, circuit.True, ""},
		{"same(v)", `0`, `-0.0`, circuit.True, ""},
		{"same(v)", `1`, `"1"`, circuit.False, ""},
		{"same(v)", `9007199254740993`, `9007199254740992`, circuit.False, ""},
		{"same(v)", `18446744073709551615`, `18446744073709551614`, circuit.False, ""},
		{"same(v)", `{"a":null,"b":[1]}`, `{"b":[1],"a":null}`, circuit.True, ""},
		{"same(v)", `["a","b"]`, `["as1:b"]`, circuit.False, ""},
		{"all(v < 0.9)", `0.5`, `0`, circuit.True, ""},
		{"all(size(v) * 2 > n && v.all(e, e > 0))", `[1,2]`, `[1]`, circuit.False, ""},
		{"count(has(v.f)) in [0, 2]", `{"f":1}`, `{}`, circuit.False, ""},
		{"-sum(v) == -3", `1`, `2.0`, circuit.True, ""},
		{"sum(v) == 3", `1.5`, `1.5`, circuit.Open, "must be an integer"},
		{"sum(v) > 0", `1`, `18446744073709551615`, circuit.Open, "overflow"},
		{"same(v)", `1`, `[99999999999999999999]`, circuit.Open, "overflow in the variable v"},
		{"sum(v * v) > 0", `1`, `9999999999`, circuit.Open, "overflow"},
		{"all(v.f)", `{"f":false}`, `{}`, circuit.False, "no such key"},
		{"multiset_equal(v, v)", `[]`, `"ab"`, circuit.Open, "must be a list"},
		{"all(v.all(a, v.all(b, a == b)))", `[]`, "[0" + strings.Repeat(",0", 600) + "]", circuit.Open, "cost limit"},
	} {
		program := circuit.ProgramOf(must(predicate.Parse(c.text)))
		var row circuit.Row
		for _, value := range []string{c.a, c.b} {
			row = row.Combine(circuit.RowOf(program.FromJSON(0, 0, `{"v":`+value+`}`), 2, digest.XXH3))
		}
		if got, _ := program.Evaluate(program.Predicates[0], row, 2); got != c.want || !strings.Contains(row.Trouble, c.trouble) || c.trouble == "" && row.Trouble != "" {
			t.Errorf("%s over %s and %.30s: got %v with trouble %q", c.text, c.a, c.b, got, row.Trouble)
		}
	}
}

func TestFaultsAreRefusedWithTheirPosition(t *testing.T) {
	var many []string
	for i := range circuit.MaxUnique + 1 {
		many = append(many, fmt.Sprintf("unique(v%d)", i))
	}
	for text, want := range map[string]string{
		"":                                 "predicate:1:1: ",
		"count(leader) <=":                 "predicate:1:17: ",
		"any(a) &&\n  count(b) + true > 1": "predicate:2:12: found no matching overload for '_+_'",
		"all(1 + 2)":                       "predicate:1:4: found no matching overload for 'all'",
		"multiset_equal([1], ['a'])":       "predicate:1:15: found no matching overload",
		"average(x) > 1":                   "predicate:1:8: undeclared reference to 'average'",
		"count(x)":                         "predicate:1:6: a predicate must be true or false",
		"any(a) || leader":                 "predicate:1:11: leader is one node's variable",
		"all(x == max(x))":                 "predicate:1:13: max(...) is an aggregate, and cannot be inside another",
		"double(sum(x)) < 1.5":             "predicate:1:7: outside an aggregate",
		"n > 1":                            "there is no aggregate",
		"all(l.all(a, l.all(b, l.all(c, a < b && b < c))))": "predicate:1:10: this may cost",
		strings.Join(many, " && "):                          "predicate:1:119: there are 9 different uses of unique",
		"any(" + strings.Repeat(" ", 3000) + "x)":           "from byte 2049",
	} {
		if _, err := predicate.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}
