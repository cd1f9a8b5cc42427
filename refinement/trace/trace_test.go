//go:build refine

package trace_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/runner/tlc"
	"github.com/assent-go/assent/refinement/trace"
	"github.com/assent-go/assent/refinement/value"
)

var firstSeed = flag.Uint64("seed", 1, "the first seed of the simulated runs")

const models = "../../tla"

func validate(t *testing.T, models string, constants trace.Constants, runs ...[]trace.Step) []*trace.Rejection {
	t.Helper()
	tool, err := tlc.Find(t.Context(), "../../.tools")
	if err != nil {
		t.Fatal(err)
	}
	rejections, err := trace.Validate(t.Context(), tool, models, constants, runs...)
	if err != nil {
		t.Fatal(err)
	}
	return rejections
}

// demand fails unless each word is an action of the steps, or in a state after one.
func demand(t *testing.T, steps []trace.Step, words string) {
	t.Helper()
	for word := range strings.FieldsSeq(words) {
		if !slices.ContainsFunc(steps, func(step trace.Step) bool {
			return step.Action == word || strings.Contains(string(step.State["member"]+step.State["cast"]), word)
		}) {
			t.Errorf("the runs never reached %s", word)
		}
	}
}

func TestSimulatedRuns(t *testing.T) {
	for _, batch := range []struct {
		constants trace.Constants
		runs      uint64
	}{
		{setting(3, 1, true), 5},
		{setting(4, 2, false), 3},
		{setting(5, 3, true), 3},
		{setting(7, 512, true), 2},
	} {
		t.Run(fmt.Sprint(batch.constants.Nodes, "Nodes"), func(t *testing.T) {
			t.Parallel()
			var runs [][]trace.Step
			for i := range batch.runs {
				runs = append(runs, simulate(t, batch.constants, *firstSeed+i, 90))
			}
			for i, rejection := range validate(t, models, batch.constants, runs...) {
				if rejection != nil {
					t.Errorf("seed %d, step %d: %s", *firstSeed+uint64(i), rejection.Step, rejection.Reason)
				}
			}
			steps := slices.Concat(runs...)
			t.Logf("%d runs, %d steps", len(runs), len(steps))
			demand(t, steps, `Decide Install Take Begin Contribute Fold Report Conclude Resend "List" "Ask" "Name"`)
			if batch.constants.Nodes == 3 {
				demand(t, steps, `Propose Lose Repeat Restart Acknowledge "agreement" "irrevocability" "validity" Empty`)
			}
		})
	}
}

// TestDamagedRuns shows that validation can fail, and at just the step that is wrong.
func TestDamagedRuns(t *testing.T) {
	t.Parallel()
	constants := setting(3, 2, true)
	good := simulate(t, constants, 1, 25)
	last := func(action string) int {
		for i, step := range slices.Backward(good) {
			if step.Action == action {
				return i
			}
		}
		t.Fatalf("the run has no %s", action)
		return 0
	}
	// misstate changes one field of what the agent held after a step.
	misstate := func(i int, variable, field string, wrong value.Value) []trace.Step {
		run, held := slices.Clone(good), good[i].State[variable]
		run[i].State = maps.Clone(run[i].State)
		run[i].State[variable] = value.Value(strings.Replace(string(held), field+" |-> "+string(held.Field(field)), field+" |-> "+string(wrong), 1))
		return run
	}
	without := func(i int) []trace.Step { return slices.Delete(slices.Clone(good), i, i+1) }
	twice := func(i int) []trace.Step { return slices.Insert(slices.Clone(good), i, good[i]) }
	good = good[:last("Conclude")+1]
	end, fold := len(good)-1, last("Fold")
	unsent := slices.Clone(good)
	unsent[fold].Arguments = value.Fields{"other": good[fold].Arguments["other"], "round": value.Int(999)}

	damages := []struct {
		name string
		run  []trace.Step
		// at is the index of the step that must be rejected, and reason a part of why.
		at     int
		reason string
	}{
		{"a wrong certificate in the last step", misstate(end, "member", "certified", "99"), end, "member.certified"},
		{"a last step that cannot be taken", twice(end), end + 1, "cannot take"},
		{"a wrong first step", misstate(0, "member", "dirty", "{1, 12}"), 0, "member.dirty"},
		{"a mark that nobody reported", misstate(last("Decide"), "facts", "internal", `{<<1, "rival1">>}`), last("Decide"), "facts.internal"},
		{"a doubt from nowhere", misstate(last("Take"), "member", "doubts", "{12}"), last("Take"), "member.doubts"},
		{"a child that is awaited again", misstate(fold, "cast", "awaited", "{1, 2, 3}"), fold, "cast.awaited"},
		{"a child folded twice", twice(fold), fold + 1, "cannot take Fold"},
		{"a report that was never sent", unsent, fold, "cannot take Fold"},
		{"a round that ends without a child", without(fold), fold, "cannot take Conclude"},
		{"a view entered twice", twice(last("Install")), last("Install") + 1, "cannot take Install"},
	}
	runs := [][]trace.Step{good}
	for _, damage := range damages {
		runs = append(runs, damage.run)
	}
	rejections := validate(t, models, constants, runs...)
	if rejections[0] != nil {
		t.Fatalf("the undamaged run is rejected: %+v", rejections[0])
	}
	for i, damage := range damages {
		if got := rejections[i+1]; got == nil || got.Step != damage.at+1 || !strings.Contains(got.Reason, damage.reason) {
			t.Errorf("%s: got %+v, want step %d and %q", damage.name, got, damage.at+1, damage.reason)
		}
	}
}

// TestABrokenPromise asks more of a run than is true: that nothing is ever dirty.
func TestABrokenPromise(t *testing.T) {
	t.Parallel()
	dir, constants := t.TempDir(), setting(3, 2, true)
	agents, err := os.ReadFile(filepath.Join(models, "Agents.tla"))
	agents = bytes.Replace(agents, []byte("DirtyOrOnAgenda =="), []byte(`DirtyOrOnAgenda == \A v \in Calm : Dirty(v) = {} Unused ==`), 1)
	if err = errors.Join(err, os.CopyFS(dir, os.DirFS(models)), os.WriteFile(filepath.Join(dir, "Agents.tla"), agents, 0o600)); err != nil {
		t.Fatal(err)
	}
	if got := validate(t, dir, constants, simulate(t, constants, 1, 25))[0]; got == nil || !strings.Contains(got.Reason, "DirtyOrOnAgenda") {
		t.Errorf("got %+v", got)
	}
}
