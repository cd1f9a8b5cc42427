//go:build ivy

package ivycheck

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/ivy/source"
)

func TestFailsIfTheReaderMissesAnAssumption(t *testing.T) {
	tool, dir := prepare(t, "lamp.ivy", "lit(n) := lit(n)", "assume [is_wired] wired(n)")
	ran, err := tool.run(t.Context(), dir, []string{proof}, func(string) bool { return false })
	if err != nil {
		t.Fatal(err)
	}
	for missed, want := range map[string]int{"nothing": 0, "some_node_is_wired": 1, "is_wired": 1} {
		model, err := source.Read(os.DirFS(dir), proof)
		if err != nil {
			t.Fatal(err)
		}
		model.Clauses = slices.DeleteFunc(model.Clauses, func(c source.Clause) bool { return c.Name == missed })
		problems := judgeProof(model, ran).Problems
		if len(problems) != want || strings.Count(strings.Join(problems, "\n"), "the reader missed") != want {
			t.Errorf("without %s: got %q", missed, problems)
		}
	}
}
