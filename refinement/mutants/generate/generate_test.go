package generate

import (
	"go/importer"
	"slices"
	"strings"
	"testing"
)

func mutantsOf(t *testing.T, source string) []Mutant {
	t.Helper()
	p := &Package{"example/p", "p", map[string][]byte{"p/p.go": []byte("package p\n" + source + "\n")}, importer.Default()}
	mutants, err := p.Mutants()
	if err != nil {
		t.Fatal(err)
	}
	return mutants
}

func keysOf(mutants []Mutant) (keys []string) {
	for _, m := range mutants {
		keys = append(keys, m.Key)
	}
	return keys
}

func TestEachOperatorAppliesWhereItFits(t *testing.T) {
	for body, want := range map[string][]string{
		"if a { panic(0) }":                  {"true || (a)", "false && (a)", "!(a)", "if false { panic(0) }"},
		"c := a && b && !a; var _ = c":       {"!(a && b && !a)", "(true || !a)", "(true || a)", "(true || b)"},
		"var _ = a || (b && a)":              {"!(a || (b && a))", "(false && a)", "(false && (b && a))", "(true || b)", "(true || a)"},
		"for i := 0; i < n; i++ { break }":   {"!(i < n)", "i <= n", "if false { break }"},
		"switch { case a, n >= 2: return }":  {"false && (a)", "!(a)", "false && (n >= 2)", "!(n >= 2)", "n > 2", "if false { return }"},
		"switch a { case b: }":               nil,
		"n = n - 1":                          {"if false { n = n - 1 }", "n"},
		"var _, _ = n + 2, float64(n) + 1":   nil,
		"const c = 1 < 2; if c {}":           nil,
		"var _ = func() { defer println() }": {"if false { defer println() }"},
	} {
		var got []string
		for _, m := range mutantsOf(t, "func f(a, b bool, n int) { "+body+" }") {
			if got = append(got, m.replacement); !m.Compiles() {
				t.Errorf("this does not compile: %s", m.Source())
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gives %q, want %q", body, got, want)
		}
	}
}

func TestAFaultInAHeadBelongsToTheWholeStatement(t *testing.T) {
	var lines []int
	for _, m := range mutantsOf(t, `func f(a, b bool) {
		switch {
		case a:
			if b {
			} else if a {
				println()
			}
		}
	}`) {
		lines = append(lines, m.Statement.Line)
	}
	if want := []int{3, 3, 5, 5, 5, 5, 5, 5, 7}; !slices.Equal(lines, want) {
		t.Errorf("got the lines %v, want %v", lines, want)
	}
}

func TestKeysDifferAndSurviveOtherEdits(t *testing.T) {
	before := keysOf(mutantsOf(t, "type T[E any] int\nfunc (*T[E]) f(n int) { n++; n++; println(n<2) }"))
	after := keysOf(mutantsOf(t, "func g(n int) { n++ }\ntype T[E any] int\nfunc (*T[E]) f(n int) {\nn--\nn++\nn++\nprintln(n < 2)\n}"))
	for i, key := range before {
		if slices.Index(before, key) != i || !slices.Contains(after, key) || !strings.HasPrefix(key, "p:T.f:") {
			t.Errorf("%s, of %q, has become one of %q", key, before, after)
		}
	}
}

func TestDiffShowsTheFaultInItsPlace(t *testing.T) {
	want := "--- a/p/p.go\n+++ b/p/p.go\n@@ -1,5 +1,4 @@\n package p\n func f(n int) int {\n-\treturn n +\n-\t\t1\n+\treturn n\n }\n"
	if got := mutantsOf(t, "func f(n int) int {\n\treturn n +\n\t\t1\n}")[0].Diff(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestDrawIsUniformOverThoseThatCompile(t *testing.T) {
	mutants := mutantsOf(t, "func f(n int) int { n++; n--; n++; n--; panic(n) }")
	drawn := map[string]int{}
	for seed := range uint64(400) {
		one, all := Draw(mutants, seed, 1), Draw(mutants, seed, 10)
		if len(one) != 1 || len(all) != 4 || one[0].Key != all[0].Key {
			t.Fatalf("seed %d draws %q, and %q", seed, keysOf(one), keysOf(all))
		}
		drawn[one[0].Key]++
	}
	for _, m := range mutants[:4] {
		if count := drawn[m.Key]; count < 70 || count > 130 {
			t.Errorf("%s comes first in %d of 400", m.Key, count)
		}
	}
}
