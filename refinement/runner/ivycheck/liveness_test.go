//go:build ivy

package ivycheck

import (
	"slices"
	"strings"
	"testing"
)

const live, liveWitness = "liveness/lamp.ivy", "witness/patience.ivy"

func TestAcceptsATemporalTheoremItsControlAndItsWitness(t *testing.T) {
	tool, dir := prepare(t, "", "", "")
	// Three clauses, the theorem and one control.
	for file, want := range map[string]int{live: 5, liveWitness: 1} {
		if result, err := tool.Check(t.Context(), dir, file); err != nil || result.Problems != nil || result.Checked != want {
			t.Errorf("%s: got %+v, %v", file, result, err)
		}
	}
}

func TestRefusesATemporalTheoremThatProvesNothing(t *testing.T) {
	const fairness = "(forall N. globally eventually (pressed(N) | ~dark(N)))"
	for name, c := range map[string]struct {
		file, old, replacement, flag, want string
		exitsWithZero                      bool
	}{
		"the lamp never lights":      {"lamp.ivy", "lit(n) := true", "lit(n) := false", "", "lamp_lights fails in lamp.press: l2s_progress", false},
		"an invariant fails":         {"lamp.ivy", ":= lit(n)", ":= true", "", "protocol_lit_is_wired fails", false},
		"it fails under trace=true":  {"lamp.ivy", "lit(n) := true", "lit(n) := false", "trace=true", "lamp_lights was not proved", true},
		"Ivy checks one action":      {"", "", "", "action=lamp.press", "lamp_lights was not proved", true},
		"the isolate leaves it out":  {live, "= this", "= lamp", "", "lamp_lights was not proved", true},
		"a premise can never be met": {"patience.ivy", fairness, fairness + " &\n(false)", "", "does not fail without its premise on line 10", true},
		"the axioms contradict":      {"lamp.ivy", "N. wired(N)", "N. wired(N) & ~wired(N)", "", "does not fail without its premise", true},
	} {
		t.Run(name, func(t *testing.T) {
			tool, dir := prepare(t, c.file, c.old, c.replacement)
			tool.command = append(tool.command, strings.Fields(c.flag)...)
			if c.exitsWithZero {
				if ran, err := tool.run(t.Context(), dir, []string{"isolate=liveness", live}, func(string) bool { return false }); err != nil || !ran.succeeded {
					t.Fatalf("ivy_check did not exit with 0: %v %q", err, ran.lines)
				}
			}
			result, err := tool.Check(t.Context(), dir, live)
			if err != nil || !slices.ContainsFunc(result.Problems, func(p string) bool { return strings.Contains(p, c.want) }) {
				t.Errorf("got %q, %v; want %q", result.Problems, err, c.want)
			}
		})
	}
}

func TestCatchesByATemporalTheoremInTheNamedAction(t *testing.T) {
	tool, dir := prepare(t, "lamp.ivy", "lit(n) := true", "lit(n) := false")
	for name, want := range map[string]bool{"lamp_lights in lamp.press": true, "lamp_lights in lamp.flash": false} {
		if caught, err := tool.Catches(t.Context(), dir, live, name); err != nil || caught != want {
			t.Errorf("%s: got %v, %v", name, caught, err)
		}
	}
	if caught, err := tool.Catches(t.Context(), dir, live, "lamp_lights in lamp.absent"); caught || err == nil {
		t.Errorf("an action that is not there: got %v, %v", caught, err)
	}
}
