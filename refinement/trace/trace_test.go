//go:build refine

package trace_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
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

// demandBothRestarts fails unless some one run has a restart with a journal, and one without.
func demandBothRestarts(t *testing.T, runs ...[]trace.Step) {
	t.Helper()
	restarts := func(run []trace.Step, journal bool) bool {
		return slices.ContainsFunc(run, func(step trace.Step) bool { return step.Arguments["journal"] == value.Bool(journal) })
	}
	if !slices.ContainsFunc(runs, func(run []trace.Step) bool { return restarts(run, true) && restarts(run, false) }) {
		t.Error("no run has both kinds of restart")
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
			demand(t, steps, `Decide Join Expire Form Install Take Begin Contribute Fold Report Conclude Resend "List" "Ask" "Name"`)
			if batch.constants.Nodes == 3 {
				demand(t, steps, `Propose Lose Repeat Crash Restart Acknowledge "agreement" "irrevocability" "validity" Empty`)
				demandBothRestarts(t, runs...)
			}
		})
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
