package ivycheck

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// transcript is one run of ivy_check. Its lines are trimmed, and none is empty.
type transcript struct {
	lines     []string
	succeeded bool
	cpu       time.Duration
}

type verdict string

const (
	passed verdict = "PASS"
	failed verdict = "FAIL"
)

// verdictOn reads a line such as "tree.ivy: line 70: guarantee ... PASS". It is empty for any other.
func verdictOn(clause source.Clause, line string) verdict {
	subject, outcome, _ := strings.Cut(line, " ... ")
	if !strings.HasPrefix(subject, fmt.Sprint(clause.Place, ":")) {
		return ""
	}
	return verdict(outcome)
}

func (t transcript) verdictsOn(clause source.Clause) (verdicts []verdict) {
	for _, line := range t.lines {
		if outcome := verdictOn(clause, line); outcome != "" {
			verdicts = append(verdicts, outcome)
		}
	}
	return verdicts
}

func (t transcript) last() string {
	if len(t.lines) == 0 {
		return ""
	}
	return t.lines[len(t.lines)-1]
}

// saysOK is false after a trace or a bounded search, though both exit with 0.
func (t transcript) saysOK() bool {
	return t.succeeded && t.last() == "OK" && !slices.Contains(t.lines, "BOUNDED")
}

func (t transcript) countsFailures() bool { return strings.HasPrefix(t.last(), "error: failed checks") }

func (t transcript) mentions(ending string) bool {
	return slices.ContainsFunc(t.lines, func(line string) bool { return strings.HasSuffix(line, ending) })
}

func (r *Result) complain(format string, arguments ...any) {
	r.Problems = append(r.Problems, fmt.Sprintf(format, arguments...))
}

// take notes Ivy's verdict on a clause, and reports false if one is due and there is none.
func (r *Result) take(clause source.Clause, ran transcript) bool {
	switch verdicts := ran.verdictsOn(clause); {
	case clause.IsLemma():
	case slices.Contains(verdicts, failed):
		r.complain("%s fails (%v)", clause.Name, clause.Place)
	case slices.Contains(verdicts, passed):
		r.Checked++
	default:
		return false
	}
	return true
}

// judgeProof demands a PASS for every clause of the source, with every action in play.
func judgeProof(model *source.Model, ran transcript) (result Result) {
	var unchecked []string
	for _, clause := range model.Clauses {
		if !result.take(clause, ran) {
			unchecked = append(unchecked, clause.Name)
		}
	}
	if !ran.saysOK() {
		result.complain("ivy_check proved nothing, and ended with %q", ran.last())
		return result
	}
	for _, name := range unchecked {
		result.complain("%s was never checked", name)
	}
	result.judgeAssumptions(model, ran)
	for _, action := range model.Actions {
		if !ran.mentions("implementation of " + action) {
			result.complain("the action %s was never checked: nothing exports it or calls it", action)
		}
	}
	return result
}

func (r *Result) judgeAssumptions(model *source.Model, ran transcript) {
	for _, name := range assumedInvariants(model, ran) {
		r.complain("an isolate assumes the invariant %s: it has to prove it again", name)
	}
	for _, line := range unread(model, ran) {
		r.complain("Ivy assumes something that the reader missed: %s", line)
	}
}

// assumedInvariants lists those that an isolate took from another in order to
// prove something. Ivy 1.8.26 leaves them out when it works out which assignments
// matter. What it assumes after an action may then be false, and anything follows.
func assumedInvariants(model *source.Model, ran transcript) (names []string) {
	for isolate := range strings.SplitSeq(strings.Join(ran.lines, "\n"), "\nIsolate ") {
		for _, clause := range model.Clauses {
			assumed := strings.Contains(isolate, fmt.Sprint("\n", clause.Place, ": assumption"))
			if clause.Keyword == "invariant" && assumed && strings.Contains(isolate, string(passed)) {
				names = append(names, clause.Name)
			}
		}
	}
	return names
}

// judgeWitness demands a counterexample to each claim that something never happens.
func judgeWitness(model *source.Model, ran transcript) (result Result) {
	if !ran.saysOK() && !ran.countsFailures() {
		result.complain("ivy_check ended with %q", ran.last())
		return result
	}
	for _, clause := range model.Clauses {
		switch {
		case clause.Keyword == "axiom" && !ran.mentions(": "+clause.Qualify(clause.Name)):
			result.complain("the run leaves out the axiom %s", clause.Name)
		case !isClaim(clause):
		case slices.Equal(ran.verdictsOn(clause), []verdict{failed}):
			result.Checked++
		default:
			result.complain("%s was not refuted: the lemmas contradict each other, or the run is stuck", clause.Name)
		}
	}
	return result
}

// isClaim reports whether a clause is one that a witness has to refute.
func isClaim(clause source.Clause) bool {
	return clause.Keyword == "invariant" && clause.Object == witnessIsolate
}
