package predicate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/direct"
)

func observe(node any, per string, round uint64, variables string) string {
	return fmt.Sprintf(`{"node":"%v","op":"observe",%s"slot":%d,"vars":%s}`, node, per, round, variables)
}

func decide(node any, slot int) string {
	return fmt.Sprintf(`{"node":"%v","op":"decide","slot":%d,"value":"v","internal":true}`, node, slot)
}

func TestSilenceAgreesWithDirectEvaluation(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(200) {
		m := maker{rand.New(rand.NewPCG(seed, 1))}
		term, reported, possible := m.truth(m.IntN(3)), make([]direct.Node, 1+m.IntN(3)), make([]direct.Node, 12)
		var lines []string
		for i := range reported {
			reported[i] = m.node()
			lines = append(lines, decide(i, 0), observe(i, "", 7, string(variables(reported[i]))))
		}
		for i := range possible {
			possible[i] = m.node()
		}
		// The silent member has either gone on to a later round, which then has no bearing on round 7, or not.
		lasting := seed%2 == 0
		if lines = append(lines, decide("silent", 0)); lasting {
			lines = append(lines, observe("silent", "", 8, string(variables(reported[0]))))
		}
		result := must(check([]string{"among reporters: " + textOf(term)}, nil, lines...))
		violated := slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.Slot == 7 })
		want := direct.JudgeAmongReporters(term, reported, 1, lasting, possible)
		// The agents may not know that no late report could mend it. They may also know that an overflow has no bearing.
		exact := lasting && (want == spec.Inconclusive || violated == (want == spec.Violated))
		sound := !lasting && (result.Verdict == want || want == spec.Violated && result.Verdict == spec.Inconclusive ||
			want == spec.Inconclusive && violated && !contradicts(spec.Violated, term, reported, 1, possible))
		if seen[fmt.Sprint(lasting, " ", want)]++; !exact && !sound {
			t.Errorf("seed %d: %s over %v, lasting %t: got %+v, want %s", seed, textOf(term), reported, lasting, result, want)
		}
	}
	if min(seen["true violation"], seen["true certified"], seen["false violation"], seen["false certified"], seen["false inconclusive"]) < 10 {
		t.Errorf("some outcome is too rare to be tested: %v", seen)
	}
}

func TestSilenceIsNoAlarmWhileAMemberMayBeLate(t *testing.T) {
	const led, follows = `{"leader":true}`, `{"leader":false}`
	for name, c := range map[string]struct {
		more []string
		want spec.Verdict
	}{
		"b may be late":        {[]string{decide("b", 0)}, spec.Inconclusive},
		"b is absent":          {nil, spec.Inconclusive},
		"b has gone on":        {[]string{observe("b", "", 2, led)}, spec.Violated},
		"b has lost events":    {[]string{observe("b", "", 2, led), `{"node":"b","op":"lost"}`}, spec.Inconclusive},
		"b is late, and leads": {[]string{observe("b", "", 2, led), observe("b", "", 1, led)}, spec.Certified},
		"b says no":            {[]string{observe("b", "", 1, follows)}, spec.Violated},
	} {
		lines := slices.Concat(c.more, []string{observe("a", "", 1, follows)})
		if got := must(check([]string{"among reporters: count(leader) == 1"}, []string{"a", "b"}, lines...)); got.Verdict != c.want {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestHistoriesAgreeWithDirectEvaluation(t *testing.T) {
	seen := map[spec.Verdict]int{}
	for seed := range uint64(200) {
		m := maker{rand.New(rand.NewPCG(seed, 2))}
		op := pick(m, "rising", "steady")
		var samples []direct.Sample
		var lines []string
		for _, round := range m.Perm(9)[:2+m.IntN(4)] {
			s := direct.Sample{Round: uint64(round), Epoch: int64(round/4 - m.IntN(12)/11), Value: m.Int64N(2) - 1, Unset: op == "steady" && m.IntN(3) == 0}
			value := map[bool]any{false: s.Value, true: "null"}[s.Unset]
			samples, lines = append(samples, s), append(lines, observe("a", "", s.Round, fmt.Sprintf(`{"e":%d,"v":%v}`, s.Epoch, value)))
		}
		result, want := must(check([]string{op + "(e, v)"}, nil, lines...)), direct.Lapses(op, samples)
		var got []uint64
		for _, violation := range result.Violations {
			got = append(got, violation.Slot)
		}
		broken := slices.ContainsFunc(samples, func(a direct.Sample) bool {
			return slices.ContainsFunc(samples, func(b direct.Sample) bool { return direct.Contradicts(op, a, b) })
		})
		if seen[result.Verdict]++; !slices.Equal(got, slices.Sorted(slices.Values(want))) || broken != (result.Verdict == spec.Violated) {
			t.Errorf("seed %d: %s over %+v: got %v, want %v", seed, op, samples, got, want)
		}
	}
	if len(seen) != 2 || min(seen[spec.Certified], seen[spec.Violated]) < 30 {
		t.Errorf("the verdicts are %v", seen)
	}
}

func TestARoundWithNoSampleHidesNoLapse(t *testing.T) {
	for _, between := range [][]string{{`{}`}, {`{"x":1}`, `{"x":9}`}, {`{"x":9}`, `{"x":1}`}} {
		lines := []string{observe("a", "", 1, `{"x":5}`), observe("a", "", 3, `{"x":4}`)}
		for _, variables := range between {
			lines = append(lines, observe("a", "", 2, variables))
		}
		if got := evidence(must(check([]string{"rising(x)"}, nil, lines...))); !slices.Equal(got, []string{" 3 rising(x): 4, after 5 in round 1 at [a]"}) {
			t.Errorf("with %v between: got %q", between, got)
		}
	}
}

func TestOnlyUnnamedRoundsHoldTheCertificateBack(t *testing.T) {
	for header, want := range map[string]uint64{"": 1, "per term:": 3} {
		result := must(check([]string{header + " all(ok)"}, nil, decide("a", 1), decide("a", 2), decide("a", 3), observe("a", `"per":"term",`, 2, `{"ok":false}`)))
		if result.Verdict != spec.Violated || *result.CertifiedThrough != want {
			t.Errorf("%q: got %s through %d", header, result.Verdict, *result.CertifiedThrough)
		}
	}
}

func TestPerIsReadOnlyIfSomePredicateNamesItsRounds(t *testing.T) {
	for per, want := range map[string]string{
		`"per":"tern",`: `no predicate has rounds per "tern", only per term`, `"per":7,`: "not a string",
		`"per":"term","per":"term",`: "given twice", `"per":null,`: `"per" is missing`, ``: `"per" is missing`,
	} {
		line := observe("a", per, 1, `{"ok":true}`)
		if result, err := check([]string{"all(ok)"}, nil, line); err != nil || result.Verdict != spec.Certified {
			t.Errorf("%s is not ignored: %v, %+v", per, err, result)
		}
		if _, err := check([]string{"per term: all(ok)"}, nil, line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", per, err)
		}
	}
}

func TestRoundsThatNobodyObservedAreNotCertified(t *testing.T) {
	result := must(check([]string{"all(ok)", "per step: rising(x)"}, nil, observe("a", "", 1, `{"ok":true}`)))
	if !slices.Equal(result.Reasons, []string{"no variables were observed per step, so those predicates were not evaluated"}) {
		t.Errorf("got %+v", result)
	}
}

func TestWitnessesAreFewAndThoseThatMatter(t *testing.T) {
	var lines []string
	for i := range 30 {
		lines = append(lines, observe(fmt.Sprintf("n%02d", i), "", 1, fmt.Sprintf(`{"x":%d,"ok":%t,"long":"%0100d"}`, i-5, i != 20, i%2)))
	}
	for text, want := range map[string]string{
		"min(x) > 0": "8 values, first -5 at 1 [n00]", "max(x) < 0": "8 values, first 24 at 1 [n29]", "all(ok)": "2 values, first false at 1 [n20]",
		"all(x != 20)": "8 values, first false (x = 20) at 1 [n25]", "count(ok) < 2": "2 values, first true at 29 [n00 n01 n02 n03 n04 n05 n06 n07]",
		"same(long)": `2 values, first "` + strings.Repeat("0", circuit.MaxShown-1) + "... #",
	} {
		witnesses := must(check([]string{text}, nil, lines...)).Violations[0].Witnesses
		if got := fmt.Sprint(len(witnesses), " values, first ", witnesses[0].Value, " at ", witnesses[0].Count, witnesses[0].Nodes); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

// A journal drops its observations when the fingerprint changes. This one is from the first release.
func TestReleasedPredicatesKeepTheirFingerprint(t *testing.T) {
	if got := circuit.ProgramOf(must(predicate.Parse("count(leader) <= 1", "same(x) || n > 3"))).Fingerprint().String(); got != "c8d5f7039a240601591a0715a8aab4f5" {
		t.Errorf("got %s", got)
	}
}

func TestMisusedRoundsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"per term count(a) < 1": "predicate:1:1: a header is",
		"among friends: all(a)": "predicate:1:1: a header is",
		"per 9: all(a)":         "cannot name rounds",
		"per term: all(a) && b": "predicate:1:21: b is one node's variable",
		"!rising(x)":            "must be the whole predicate",
		"all(rising(x))":        "cannot be inside another",
		"steady(x + n)":         "cannot use n",
		`rising("a")`:           "no matching overload",
		"per a: all(x);per b: all(x);per c: all(x);per d: all(x)": "the limit is 3",
	} {
		if _, err := predicate.Parse(strings.Split(text, ";")...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
	all, rising := predicate.All("x", func(x int64) bool { return x > 0 }), predicate.Rising("x", func(x int64) int64 { return x })
	for _, bad := range []predicate.Bool[int64]{rising.Not(), all.And(all.Per("term")), all.AmongReporters().Or(all), all.Per(""), predicate.Rising[int64]("x", nil)} {
		if _, err := predicate.New(bad); err == nil {
			t.Errorf("%v is accepted", bad)
		}
	}
	for _, set := range []*predicate.Set[int64]{must(predicate.New(all)), must(predicate.New(all.Per("index")))} {
		if _, err := set.Per("term"); err == nil {
			t.Error("there are rounds per term")
		}
	}
}
