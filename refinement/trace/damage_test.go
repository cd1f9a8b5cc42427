//go:build refine

package trace_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/trace"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// TestDamagedRuns shows that validation can fail, and at just the step that is wrong.
func TestDamagedRuns(t *testing.T) {
	t.Parallel()
	constants := setting(3, 2, true)
	rounds, views := goodRun{t, simulate(t, constants, 1, 25)}, goodRun{t, crashAndReturn(t, constants)}
	rounds.steps = rounds.steps[:rounds.last("Conclude")+1]
	damages := slices.Concat(rounds.damagedRounds(), views.damagedViews())
	runs := [][]trace.Step{rounds.steps, views.steps}
	for _, damage := range damages {
		runs = append(runs, damage.run)
	}
	rejections := validate(t, models, constants, runs...)
	if rejections[0] != nil || rejections[1] != nil {
		t.Fatalf("an undamaged run is rejected: %+v, %+v", rejections[0], rejections[1])
	}
	for i, damage := range damages {
		if got := rejections[i+2]; got == nil || got.Step != damage.at+1 || !strings.Contains(got.Reason, damage.reason) {
			t.Errorf("%s: got %+v, want step %d and %q", damage.name, got, damage.at+1, damage.reason)
		}
	}
}

type damage struct {
	name string
	run  []trace.Step
	// at is the index of the step that must be rejected, and reason a part of why.
	at     int
	reason string
}

func (g goodRun) damagedRounds() []damage {
	end, decide, take, fold := len(g.steps)-1, g.last("Decide"), g.last("Take"), g.last("Fold")
	return []damage{
		{"a wrong certificate in the last step", g.misstate(end, "member", "certified", "99"), end, "member.certified"},
		{"a last step that cannot be taken", g.twice(end), end + 1, "cannot take"},
		{"a wrong first step", g.misstate(0, "member", "dirty", "{1, 12}"), 0, "member.dirty"},
		{"a mark that nobody reported", g.misstate(decide, "facts", "internal", `{<<1, "rival1">>}`), decide, "facts.internal"},
		{"a doubt from nowhere", g.misstate(take, "member", "doubts", "{12}"), take, "member.doubts"},
		{"a child that is awaited again", g.misstate(fold, "cast", "awaited", "{1, 2, 3}"), fold, "cast.awaited"},
		{"a child folded twice", g.twice(fold), fold + 1, "cannot take Fold"},
		{"a report that was never sent", g.misargue(fold, "round", "999"), fold, "cannot take Fold"},
		{"a round that ends without a child", g.without(fold), fold, "cannot take Conclude"},
	}
}

// crashAndReturn records a run in which the last of three nodes decides, dies, is given up, and comes back with its journal.
func crashAndReturn(t *testing.T, constants trace.Constants) []trace.Step {
	t.Helper()
	r := newRun(t, constants, 1)
	r.journal = true
	r.Report(spec.Fact{Node: "c", Op: spec.Decide, Slot: 1, Value: valueAt("true", 1), Internal: true})
	err := r.Settle()
	r.Crash("c")
	err = errors.Join(err, r.Settle())
	r.recover()
	if err = errors.Join(err, r.Settle()); err != nil {
		t.Fatal(err)
	}
	return r.recorder.Steps()
}

func (g goodRun) damagedViews() []damage {
	crash, expire, restart, form, install := g.last("Crash"), g.last("Expire"), g.last("Restart"), g.last("Form"), g.last("Install")
	// The Join that brings the dead node back is the last step before the Form.
	join := form - 1
	return []damage{
		{"a Join from a run that never was", g.misargue(join, "boot", "3"), join, "cannot take Join"},
		{"a Join from a view that its sender was never in", g.misargue(join, "epoch", "99"), join, "cannot take Join"},
		{"a view with a member that never joined", g.without(join), join, "cannot take Form"},
		{"a view with the wrong epoch", g.misstate(form, "view", "id", "[boot |-> 1, coordinator |-> 1, epoch |-> 1]"), form, "view.id.epoch"},
		{"a new view that is stale", g.replace(form, "stale", "TRUE"), form, "stale is FALSE"},
		{"a follower that keeps a follower", g.replace(install, "followers", "(3 :> [boot |-> 1, epoch |-> 1])"), install, "followers"},
		{"a view that nobody formed", g.misargue(install, "id", "[boot |-> 1, coordinator |-> 1, epoch |-> 99]"), install, "cannot take Install"},
		{"a view entered twice", g.twice(install), install + 1, "cannot take Install"},
		{"a follower given up twice", g.twice(expire), expire + 1, "cannot take Expire"},
		{"a crash of the dead", g.twice(crash), crash + 1, "cannot take Crash"},
		{"a restart without a crash", g.without(crash), restart - 1, "cannot take Restart"},
		{"a step of the dead", slices.Insert(slices.Clone(g.steps), crash+1, g.steps[g.last("Decide")]), crash + 1, "cannot take Decide"},
		{"facts kept without a journal", g.misargue(restart, "journal", "FALSE"), restart, "facts.log"},
	}
}

// goodRun makes damaged copies of itself.
type goodRun struct {
	t     *testing.T
	steps []trace.Step
}

func (g goodRun) last(action string) int {
	for i, step := range slices.Backward(g.steps) {
		if step.Action == action {
			return i
		}
	}
	g.t.Fatalf("the run has no %s", action)
	return 0
}

// replace changes a variable of what the agent held after a step.
func (g goodRun) replace(i int, variable string, wrong value.Value) []trace.Step {
	run := slices.Clone(g.steps)
	run[i].State = maps.Clone(run[i].State)
	run[i].State[variable] = wrong
	return run
}

// misstate changes one field of such a variable.
func (g goodRun) misstate(i int, variable, field string, wrong value.Value) []trace.Step {
	held := g.steps[i].State[variable]
	return g.replace(i, variable, value.Value(strings.Replace(string(held), field+" |-> "+string(held.Field(field)), field+" |-> "+string(wrong), 1)))
}

// misargue changes an argument of a step.
func (g goodRun) misargue(i int, argument string, wrong value.Value) []trace.Step {
	run := slices.Clone(g.steps)
	run[i].Arguments = maps.Clone(run[i].Arguments)
	run[i].Arguments[argument] = wrong
	return run
}

func (g goodRun) without(i int) []trace.Step { return slices.Delete(slices.Clone(g.steps), i, i+1) }

func (g goodRun) twice(i int) []trace.Step {
	return slices.Insert(slices.Clone(g.steps), i, g.steps[i])
}
