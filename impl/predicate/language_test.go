package predicate_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/predicate"
)

// outcome is what a predicate comes to at one node: "true", "false", or the trouble.
func outcome(set *predicate.Set[predicate.Vars], variables predicate.Vars) string {
	truth, row := evaluate(set, variables)
	if row.Trouble != "" {
		return row.Trouble
	}
	return fmt.Sprint(truth == circuit.True)
}

func sample() predicate.Vars {
	keys := map[string]int{"c": 3, "bb": 2, "a": 1, "d": 4}
	return predicate.Vars{
		"x": 5, "y": 3, "s": "a", "l": []int{1, 2}, "m": keys,
		"deep":    map[string]any{"q": []any{keys}, "p": []any{keys}},
		"numbers": map[int64]bool{10: true, -1: true, 9: true, math.MaxInt64: true, math.MaxInt64 - 1: true},
		"odd":     map[string]any{"a": math.NaN(), "b": time.Second, "c": time.Unix(0, 0)},
		"dashed":  map[string]any{"a-b": 1, "a.b": 2, "a": map[string]int{"b": 3}},
	}
}

// Go starts each walk of a map at random, so one order in 100 runs is no accident.
const runs = 100

func TestMapsAreWalkedInTheOrderOfTheirKeys(t *testing.T) {
	for _, text := range []string{
		`m.map(k, k) == ['a', 'bb', 'c', 'd']`,
		`m.filter(k, m[k] > 1) == ['bb', 'c', 'd']`,
		`m.map(k, k != 'c', m[k]) == [1, 2, 4]`,
		`deep.map(k, [k, deep[k][0].map(j, j)[0]]) == [['p', 'a'], ['q', 'a']]`,
		`deep.p[0].map(k, k)[0] == 'a'`,
		`(x > y ? m : deep).map(k, k)[0] == 'a'`,
		`[m].map(e, e.map(k, k))[0][3] == 'd'`,
		`{'z': x, 'y': x, s: x}.map(k, k) == ['a', 'y', 'z']`,
		`numbers.map(k, k) == [-1, 9, 10, 9223372036854775806, 9223372036854775807]`,
		`{true: 0, 'a': 0, 2u: 0, false: 0, x: 0, 1: 0}.map(k, k) == [1, 2, 5, 'a', false, true]`,
		`{1u: 0, 1: 0}.map(k, type(k)) == [int, uint]`,
		`[3, 1, 2].map(e, e) == [3, 1, 2]`,
	} {
		t.Run(text, func(t *testing.T) {
			set, err := predicate.Parse("all(" + text + ")")
			if err != nil {
				t.Fatal(err)
			}
			for range runs {
				if got := outcome(set, sample()); got != "true" {
					t.Fatal(got)
				}
			}
		})
	}
}

func TestTheSameFaultIsReportedEveryTime(t *testing.T) {
	for text, want := range map[string]string{
		`all(m.all(k, deep[k] == 1))`:        "no such key: a",
		`all(m.exists(k, deep[k] == 1))`:     "no such key: a",
		`all(m.exists_one(k, deep[k] == 1))`: "no such key",
		`same(m.map(k, deep[k]))`:            "no such key: a",
		`same(odd)`:                          "not a number",
		`multiset_equal([odd], l)`:           "not a number",
		`same(deep[m])`:                      "type",
		`same(l[m])`:                         "type",
		`same({'a': 1}[dyn(m)])`:             "type",
		`same(x.map(k, k))`:                  "iterable",
		`same(gone.map(k, k))`:               "the variable gone is missing",
	} {
		set, seen := must(predicate.Parse(text)), map[string]bool{}
		for range runs {
			seen[outcome(set, sample())] = true
		}
		if got := outcome(set, sample()); len(seen) != 1 || !strings.Contains(got, want) {
			t.Errorf("%s: got %v, want one fault with %q", text, seen, want)
		}
	}
}

// The inner loop ends at its first key, but all of them had to be sorted.
func TestSortingCountsTowardsTheCostLimit(t *testing.T) {
	large := map[string]bool{}
	for i := range 1100 {
		large[fmt.Sprint(i)] = true
	}
	set := must(predicate.Parse("all(m.all(k, m.exists(j, true)))"))
	if got := outcome(set, predicate.Vars{"m": large}); !strings.Contains(got, "cost limit") {
		t.Error(got)
	}
}

func TestValidCELIsAccepted(t *testing.T) {
	for _, text := range []string{
		`x in [y, 5]`, `!(x in [y, 4])`, `s in [1, 'a', null]`, `[x, 1] == [5, 1]`, `[[x], [1]][1][0] == 1`,
		`{'a': x, 'b': 1}.b == 1`, `{s: 1, 'b': 'c'}.a == 1`,
		`size(l) < 2.5`, `n >= 0.5`, `uint(x) > 4`, `double(x) <= 5`,
		`type(x) == int`, `type(timestamp(x)) == google.protobuf.Timestamp`, `type(null) == null_type`,
		`l.all(n, n < 3)`, `l.all(list, list < 3)`, `l.all(x, x < .x)`, `.x == 5`, `.n == 1`, `type(x) == .int`,
		"dashed.`a-b` == 1", "has(dashed.`a-b`)",
		`-(-x) == 5`, `!(!(x == 5))`, `x - (y - 1) == 3`, `x - -1 == 6`, `-(-1) == 1`, `(-x) in [-5]`, `(x < y) == false`,
		`x < 1e100`, `x > 1e-100`, `double(x) / 2.0 == 2.5`, `x > -9223372036854775808`,
		`size(b'\xff\x00"') == 3`, `size('\n\u00e9"\\') == 4`, `(x > y ? l : [0])[0] == 1`, `(s + s).size() == 2`,
		`(l + l).all(e, e > 0)`, `has((x > y ? m : deep).a)`, `(x > y ? x > 1 : false) ? true : false`,
		`timestamp('2020-01-01T01:00:00+01:00').getHours() == 0`,
	} {
		set, err := predicate.Parse("all(" + text + ")")
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := outcome(set, sample()); got != "true" {
			t.Errorf("%s: %s", text, got)
		}
	}
}

func TestAQuotedFieldIsOneField(t *testing.T) {
	set := must(predicate.Parse("sum(dashed.`a.b`) == 2 && sum(dashed.a.b) == 3"))
	if got := outcome(set, sample()); got != "true" {
		t.Error(got)
	}
}

func TestMistakesAreStillRefused(t *testing.T) {
	for text, want := range map[string]string{
		// The root holds true as 1, and must not take one for the other.
		`count(p) in [0, true]`:        "predicate:1:17: this is of type bool, and is compared with int",
		`any(p) in [false, count(p)]`:  "this is of type int, and is compared with bool",
		`sum(x) < 1.5`:                 "outside an aggregate",
		`all(s.matches('('))`:          "invalid matches argument",
		`all(x < duration('soon'))`:    "invalid duration argument",
		`all(x < timestamp('monday'))`: "invalid timestamp argument",
	} {
		if _, err := predicate.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

// Journals and handshakes hold fingerprints, so these must never change.
func TestFingerprintsStayAsReleased(t *testing.T) {
	for text, want := range map[string]string{
		`count(leader) <= 1`: "964f92b09b2a24184377d41260709111",
		`same(m.map(k, k))`:  "082d03e5ed1fa23d69e4948722a7c626",
		`all(x < 1.5 && {'a': 1}.exists(k, m.filter(j, j == k) == [])) || sum(x) in [1, n]`: "f66ad03f27d42e94348fb0e2b3a8218e",
	} {
		if got := fmt.Sprint(circuit.ProgramOf(must(predicate.Parse(text))).Fingerprint()); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
