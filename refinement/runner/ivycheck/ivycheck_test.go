//go:build ivy

package ivycheck

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/ivy/source"
)

const proof, witness = "proof/lamp.ivy", "witness/lamp.ivy"

// borrower makes a false claim, which Ivy proves because it drops "seen := true".
const borrower = `
object latch = {
    relation shut
    relation seen
    after init { shut := false; seen := false }
    action close = { shut := true; seen := true }
    invariant [protocol_shut_is_seen] shut <-> seen
}
object user = {
    action use = { call latch.close }
    invariant [protocol_never_shut] ~latch.shut
}
export user.use
isolate of_latch = latch
isolate of_user = user with latch`

func prepare(t *testing.T, file, old, replacement string) (tool Tool, dir string) {
	t.Helper()
	tool, err := Find(t.Context(), "../../../.tools")
	if err != nil {
		t.Fatal(err)
	}
	dir = t.TempDir()
	if err := os.CopyFS(dir, lamp(t, file, old, replacement)); err != nil {
		t.Fatal(err)
	}
	return tool, dir
}

func TestAcceptsAProofAndItsWitness(t *testing.T) {
	tool, dir := prepare(t, "", "", "")
	for file, want := range map[string]int{proof: 2, witness: 1} {
		if result, err := tool.Check(t.Context(), dir, file); err != nil || result.Problems != nil || result.Checked != want {
			t.Errorf("%s: got %+v, %v", file, result, err)
		}
	}
}

// In each of these the real ivy_check exits with 0 on the proof, and Check fails all the same.
func TestFailsWhereIvyExitsWithZero(t *testing.T) {
	for name, c := range map[string]struct{ file, old, replacement, flag, check, want string }{
		"a bounded search finds a counterexample": {"lamp.ivy", ":= lit(n)", ":= true", "method=bmc[2]", proof, "proved nothing"},
		"a bounded search finds none":             {"", "", "", "method=bmc[1]", proof, "proved nothing"},
		"a check fails under trace=true":          {"lamp.ivy", ":= lit(n)", ":= true", "trace=true", proof, "protocol_lit_is_wired fails"},
		"the axioms contradict each other":        {"lamp.ivy", "N. wired(N)", "N. wired(N) & ~wired(N)", "", witness, "never_lamp_certificate was not refuted"},
		"an action is not exported":               {proof, "export lamp.flash", "", "", proof, "lamp.flash was never checked"},
		"a theorem becomes an assumption":         {proof, "lamp.press", "lamp.light", "", proof, "lamp_is_sound was never checked"},
		"a guard lets nothing happen":             {"lamp.ivy", "if wired(n)", "if wired(n) & lit(n)", "", witness, "was not refuted"},
		"an isolate assumes an invariant":         {proof, "export lamp.flash", "export lamp.flash" + borrower, "", proof, "protocol_never_shut fails"},
		"a witness leaves out an axiom":           {witness, "with this", "with lamp", "", witness, "leaves out the axiom"},
	} {
		t.Run(name, func(t *testing.T) {
			tool, dir := prepare(t, c.file, c.old, c.replacement)
			// As a script named by IVY_CHECK might.
			tool.command = append(tool.command, strings.Fields(c.flag)...)
			if ran, err := tool.run(t.Context(), dir, []string{proof}, func(string) bool { return false }); err != nil || !ran.succeeded {
				t.Fatalf("ivy_check did not exit with 0: %v %q", err, ran.lines)
			}
			result, err := tool.Check(t.Context(), dir, c.check)
			if err != nil || !slices.ContainsFunc(result.Problems, func(p string) bool { return strings.Contains(p, c.want) }) {
				t.Errorf("got %q, %v; want %q", result.Problems, err, c.want)
			}
		})
	}
}

// The proofs of liveness run with Ivy's defaults, so there the transcript has to show it.
func TestAnAssumedInvariantShowsInTheTranscript(t *testing.T) {
	tool, dir := prepare(t, proof, "export lamp.flash", "export lamp.flash"+borrower)
	model, err := source.Read(os.DirFS(dir), proof)
	if err != nil {
		t.Fatal(err)
	}
	ran, err := tool.run(t.Context(), dir, []string{proof}, func(string) bool { return false })
	if names := assumedInvariants(model, ran); err != nil || !slices.Contains(names, "protocol_shut_is_seen") {
		t.Errorf("got %q, %v", names, err)
	}
}

func TestCatchesOnlyByTheNamedClause(t *testing.T) {
	tool, dir := prepare(t, "lamp.ivy", ":= lit(n)", ":= true")
	for name, want := range map[string]bool{"protocol_lit_is_wired": true, "lamp_is_sound": false} {
		if caught, err := tool.Catches(t.Context(), dir, proof, name); err != nil || caught != want {
			t.Errorf("%s: got %v, %v", name, caught, err)
		}
	}
}

func TestABrokenModelOrATimeOutCatchesNothing(t *testing.T) {
	tool, dir := prepare(t, "lamp.ivy", ":= lit(n)", ":= undeclared")
	if caught, err := tool.Catches(t.Context(), dir, witness, "never_lamp_certificate"); caught || err == nil {
		t.Errorf("a broken model: got %v, %v", caught, err)
	}
	tool, dir = prepare(t, "", "", "")
	over, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := tool.Check(over, dir, proof); err == nil {
		t.Error("a run that was cut short passed")
	}
}
