package main

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/predicate"
)

// FuzzPredicate parses any text. A refusal must say where. What is accepted must
// take any variables, and a verdict that it reaches while a member is missing must
// stand when that member reports.
func FuzzPredicate(f *testing.F) {
	for _, text := range []string{
		"count(leader) <= 1", `!any(decision == "commit") || all(vote == "yes")`, "!any(leader) || 3 * count(x == 1) > 2 * n",
		"multiset_equal(keys, keys.map(k, k + 1))", "unique(x) ? sum(x) / min(x) in [1, -2] : max(size(keys)) % n == 0 && same(keys)", "all(", "count(x)",
		"per term, among reporters: count(leader) <= 1", "among reporters: sum(x) == n", "per step: steady(x, vote)", "rising(x)",
	} {
		f.Add(text, `{"leader":true,"x":1,"keys":[1,2],"vote":"no"}`, `{"leader":true,"x":9223372036854775807,"keys":[],"decision":"commit"}`)
	}
	f.Fuzz(func(t *testing.T, text, first, second string) {
		set, err := predicate.Parse(text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "predicate:") && !strings.Contains(err.Error(), "the limit is") {
				t.Fatalf("no position in: %v", err)
			}
			return
		}
		program := circuit.ProgramOf(set)
		series := circuit.Series(len(program.Named))
		part := program.In(series)
		// Each member's row goes through a record, which is where a sample becomes a truth value.
		rowOf := func(variables string) circuit.Row {
			facts := record.New(record.Config{})
			facts.Observe(circuit.RowOf(program.FromJSON(series, 0, variables), 2, digest.XXH3))
			facts.Testimony(series, 0, "a")
			return facts.Row(series, 0)
		}
		early, _ := part.Judge(part.Predicates[0], rowOf(first), 2, circuit.Unheard)
		late, _ := part.Judge(part.Predicates[0], rowOf(first).Combine(rowOf(second)), 2, circuit.Tardy)
		// Only among reporters is a round true before it is certain.
		if early == circuit.True && part.Predicates[0].AmongReporters {
			return
		}
		if early != circuit.Open && late != circuit.Open && early != late {
			t.Fatalf("the verdict %v has turned into %v", early, late)
		}
	})
}
