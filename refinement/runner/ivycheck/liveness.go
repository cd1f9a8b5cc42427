package ivycheck

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// livenessIsolate is the one that each file in liveness/ declares. No other is run.
const livenessIsolate = "liveness"

// Ivy's headings before and after what a ranking has to show.
const (
	rankingBegins = "The following temporal property is being proved:"
	rankingEnds   = "The following program assertions are treated as assumptions:"
)

// obligations are what makes a ranking a proof. Every action has to meet each.
var obligations = []string{
	"l2s_created", "l2s_needed_implies_created", "l2s_invar", "l2s_needed_preserved",
	"l2s_progress", "l2s_progress_eventually", "l2s_sched_stable", "l2s_sched_exists",
}

func isLiveness(file string) bool { return strings.HasPrefix(file, "liveness/") }

func theoremOf(file string, model *source.Model) (source.Liveness, error) {
	if len(model.Liveness) != 1 {
		return source.Liveness{}, fmt.Errorf("%s must have one temporal property, and has %d", file, len(model.Liveness))
	}
	return model.Liveness[0], nil
}

func (t Tool) checkLiveness(ctx context.Context, dir, file string, model *source.Model) (Result, error) {
	theorem, err := theoremOf(file, model)
	if err != nil {
		return Result{}, err
	}
	_, proofs, err := readAll(os.DirFS(dir), "proof")
	if err != nil {
		return Result{}, err
	}
	ran, err := t.rank(ctx, dir, file, func(string) bool { return false })
	if err != nil {
		return Result{}, err
	}
	result := judgeBasis(model, proofs, ran)
	result.judgeRanking(theorem, ran)
	if result.Output, result.CPU = strings.Join(ran.lines, "\n"), ran.cpu; result.Problems != nil {
		return result, nil
	}
	for _, premise := range theorem.Premises {
		control, err := t.control(ctx, dir, file, theorem, premise)
		if err != nil {
			return Result{}, err
		}
		if result.CPU += control.cpu; slices.ContainsFunc(control.lines, breaks(theorem)) {
			result.Checked++
		} else {
			result.complain("%s does not fail without its premise on line %d: ivy_check ended with %q", theorem.Name, premise.Line, control.last())
		}
	}
	return result, nil
}

// rank runs a file to the end of its ranking. After that Ivy would only prove each assertion a second time, slowly.
func (t Tool) rank(ctx context.Context, dir, file string, enough func(line string) bool, options ...string) (transcript, error) {
	begun := false
	return t.run(ctx, dir, append(options, "isolate="+livenessIsolate, file), func(line string) bool {
		begun = begun || line == rankingBegins
		return enough(line) || begun && line == rankingEnds
	})
}

// control runs a copy in which one premise is struck out. A counterexample is one in any logic, and
// what a premise is needed for shows even in the step that does nothing, so it asks for no more.
func (t Tool) control(ctx context.Context, dir, file string, theorem source.Liveness, premise source.Premise) (transcript, error) {
	scratch, err := os.MkdirTemp("", "ivy-control")
	if err != nil {
		return transcript{}, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := os.CopyFS(scratch, os.DirFS(dir)); err != nil {
		return transcript{}, err
	}
	content, err := fs.ReadFile(os.DirFS(dir), theorem.File)
	if err != nil {
		return transcript{}, err
	}
	lines := strings.Split(string(content), "\n")
	if lines[premise.Line-1] = "true"; premise.Line != theorem.Premises[len(theorem.Premises)-1].Line {
		lines[premise.Line-1] += " &"
	}
	if err := os.WriteFile(filepath.Join(scratch, theorem.File), []byte(strings.Join(lines, "\n")), 0o600); err != nil {
		return transcript{}, err
	}
	return t.rank(ctx, scratch, file, breaks(theorem), "complete=fo", "action=_idle")
}

// catchesLiveness takes a name such as "round_ends in async.resend", and looks at that action alone.
func (t Tool) catchesLiveness(ctx context.Context, dir, file string, model *source.Model, name string) (bool, error) {
	name, action, _ := strings.Cut(name, " in ")
	theorem, err := theoremOf(file, model)
	if err != nil || theorem.Name != name {
		return false, fmt.Errorf("%s has no temporal property %s", file, name)
	}
	ran, err := t.rank(ctx, dir, file, breaks(theorem), only(theorem.Ranking), "complete=fo", "action="+action)
	if caught := slices.ContainsFunc(ran.lines, breaks(theorem)); caught || err != nil {
		return caught, err
	}
	if lines, ended := ran.ranking(); !ended || outcomesIn(theorem, strings.Join(lines, "\n"))[passed] == nil {
		return false, fmt.Errorf("%s was not checked: ivy_check ended with %q", name, ran.last())
	}
	return false, nil
}

// breaks tells the lines on which a part of the theorem's ranking fails.
func breaks(theorem source.Liveness) func(line string) bool {
	return func(line string) bool { return verdictOn(source.Clause{Place: theorem.Ranking}, line) == failed }
}

// ranking gives the lines between the two headings.
func (t transcript) ranking() (lines []string, ended bool) {
	begin := slices.Index(t.lines, rankingBegins)
	if begin < 0 {
		return nil, false
	}
	end := slices.Index(t.lines[begin:], rankingEnds)
	if end < 0 {
		return t.lines[begin:], false
	}
	return t.lines[begin : begin+end], true
}

// judgeBasis demands a PASS for every clause that the ranking may rely on. Only
// those of a safety proof, such as the other layer's, may be left to that proof.
func judgeBasis(model *source.Model, proofs []*source.Model, ran transcript) (result Result) {
	for _, clause := range model.Clauses {
		elsewhere := slices.ContainsFunc(proofs, func(proof *source.Model) bool { return has(proof, clause) })
		if !result.take(clause, ran) && !elsewhere {
			result.complain("%s was never checked", clause.Name)
		}
	}
	// In the ranking, Ivy lists the premises and its own definitions as axioms.
	if begin := slices.Index(ran.lines, rankingBegins); begin >= 0 {
		ran.lines = ran.lines[:begin]
	}
	result.judgeAssumptions(model, ran)
	return result
}

// judgeRanking demands a PASS for each obligation in each action, since the run is stopped before Ivy's own verdict.
func (r *Result) judgeRanking(theorem source.Liveness, ran transcript) {
	lines, ended := ran.ranking()
	// The first part is the initial state, and each of the others an action.
	parts := strings.Split(strings.Join(lines, "\n")+"\n", "\n(internal) ")
	if !ended || len(parts) < 3 || !strings.Contains(parts[0], fmt.Sprint(theorem.Ranking, ": neg_prop_init ... ", passed)) {
		r.complain("%s was not proved: ivy_check ended with %q", theorem.Name, ran.last())
		return
	}
	sofar := len(r.Problems)
	for i, part := range parts {
		step, _, _ := strings.Cut(part, "\n")
		if i == 0 {
			step = "the initial state"
		}
		outcomes := outcomesIn(theorem, part)
		if broken := outcomes[failed]; broken != nil {
			r.complain("%s fails in %s: %s", theorem.Name, step, strings.Join(broken, ", "))
		} else if i > 0 && slices.ContainsFunc(obligations, func(name string) bool { return !slices.Contains(outcomes[passed], name) }) {
			r.complain("%s was not checked in %s", theorem.Name, step)
		}
	}
	if len(r.Problems) == sofar {
		r.Checked++
	}
}

// outcomesIn reads lines such as "delivery.ivy: line 90: l2s_progress[1] ... PASS".
func outcomesIn(theorem source.Liveness, part string) map[verdict][]string {
	outcomes := map[verdict][]string{}
	for line := range strings.SplitSeq(part, "\n") {
		if outcome := verdictOn(source.Clause{Place: theorem.Ranking}, line); outcome != "" {
			name, _, _ := strings.Cut(strings.Fields(line)[3], "[")
			outcomes[outcome] = append(outcomes[outcome], name)
		}
	}
	return outcomes
}
