// Package ivycheck runs ivy_check, and believes neither its exit code nor its "OK".
//
// A folder of models has this shape, and may be a copy made anywhere:
//
//	*.ivy           the models
//	proof/*.ivy     each exports a model's actions: everything in it must be proved
//	liveness/*.ivy  each has one temporal theorem: it must be proved, and not without any one of its premises
//	witness/*.ivy   each runs a model: every invariant of the file must be refuted
//
// [Survey] reads a folder and refuses one in which anything would go unchecked.
// [Tool.Check] runs one file. [Tool.Catches] asks about a single clause.
package ivycheck

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// Seed is the solver's. With it and a fixed order of Python's sets, a run can be repeated.
const Seed = 1

// witnessIsolate is the one that each file in witness/ declares.
const witnessIsolate = "witness"

// Tool is an installed ivy_check.
type Tool struct {
	command, environment []string
}

// Result is what came of one file.
type Result struct {
	// Checked counts the clauses and theorems that were proved, the controls that failed, and the witnesses that were reached.
	Checked int
	// Problems is empty if all is well.
	Problems []string
	Output   string
	CPU      time.Duration
}

// Check runs a file of proof/, liveness/ or witness/. It returns an error only if the file
// cannot be read, ivy_check cannot start, or ctx ends first.
func (t Tool) Check(ctx context.Context, dir, file string) (Result, error) {
	model, err := source.Read(os.DirFS(dir), file)
	if err != nil {
		return Result{}, err
	}
	if isLiveness(file) {
		return t.checkLiveness(ctx, dir, file, model)
	}
	// No isolate may assume another's invariants anyway, and Ivy is far quicker if it does not prepare to.
	arguments, judge := []string{"assume_invariants=false", file}, judgeProof
	if isWitness(file) {
		arguments, judge = []string{"isolate=" + witnessIsolate, file}, judgeWitness
	}
	// A temporal theorem's witness is long, and Ivy unrolls it far faster if it has only the one claim to check.
	for _, theorem := range model.Liveness {
		if claim, found := model.Clause("never_" + theorem.Name); found {
			arguments = append([]string{only(claim.Place)}, arguments...)
		}
	}
	ran, err := t.run(ctx, dir, arguments, func(string) bool { return false })
	if err != nil {
		return Result{}, err
	}
	result := judge(model, ran)
	result.Output, result.CPU = strings.Join(ran.lines, "\n"), ran.cpu
	return result, nil
}

// Catches reports whether the named clause shows a file to be wrong: an invariant
// or an assertion of a proof fails, or a temporal theorem, or a witness is not reached. It checks
// nothing else, and so is quick. A model that Ivy refuses is an error.
func (t Tool) Catches(ctx context.Context, dir, file, name string) (bool, error) {
	model, err := source.Read(os.DirFS(dir), file)
	if err != nil {
		return false, err
	}
	if isLiveness(file) {
		return t.catchesLiveness(ctx, dir, file, model, name)
	}
	clause, found := model.Clause(name)
	if !found || clause.IsLemma() {
		return false, fmt.Errorf("%s has no invariant or assertion %s", file, name)
	}
	telling := failed
	if isWitness(file) {
		telling = passed
	}
	tells := func(line string) bool { return verdictOn(clause, line) == telling }
	judged := false
	for _, isolate := range isolatesFor(model, clause) {
		// A verdict is one in any logic, so Ivy need not work out whether the faulty model is in its fragment.
		ran, err := t.run(ctx, dir, []string{"isolate=" + isolate, only(clause.Place), "complete=fo", file}, tells)
		if caught := slices.ContainsFunc(ran.lines, tells); caught || err != nil {
			return caught, err
		}
		if !ran.saysOK() && !ran.countsFailures() {
			return false, fmt.Errorf("ivy_check ended with %q", ran.last())
		}
		judged = judged || len(ran.verdictsOn(clause)) > 0
	}
	if !judged {
		return false, fmt.Errorf("%s never checks %s", file, name)
	}
	return false, nil
}

// isolatesFor lists the isolates that may check a clause, the likeliest first. A
// `require` is checked where its callers are, which can be any of them.
func isolatesFor(model *source.Model, clause source.Clause) []string {
	var own, others []string
	for _, isolate := range model.Isolates {
		if slices.Contains(isolate.Verified, clause.Object) {
			own = append(own, isolate.Name)
		} else {
			others = append(others, isolate.Name)
		}
	}
	if len(own) == 0 {
		own = []string{"this"}
	}
	if clause.Keyword != "require" {
		return own
	}
	return append(own, others...)
}

// only is the option that checks one line, and assumes the other assertions.
func only(place source.Place) string {
	return fmt.Sprintf("assert=%s:%d", strings.TrimSuffix(place.File, ".ivy"), place.Line)
}

func isWitness(file string) bool { return strings.HasPrefix(file, "witness/") }

// run runs ivy_check to its end, or until it prints a line that is enough.
func (t Tool) run(ctx context.Context, dir string, arguments []string, enough func(line string) bool) (ran transcript, err error) {
	early, stop := context.WithCancel(ctx)
	defer stop()
	command := exec.CommandContext(early, t.command[0], slices.Concat(t.command[1:], []string{fmt.Sprint("seed=", Seed)}, arguments)...)
	command.Dir = dir
	command.Env = slices.Concat(os.Environ(), t.environment, []string{"PYTHONHASHSEED=0", "PYTHONUNBUFFERED=1"})
	output, err := command.StdoutPipe()
	if err != nil {
		return ran, err
	}
	command.Stderr = command.Stdout
	if err := command.Start(); err != nil {
		return ran, fmt.Errorf("starting ivy_check: %w", err)
	}
	// A wrapper's child could hold the pipe open after the wrapper is killed.
	context.AfterFunc(early, func() { _ = output.Close() })
	lines := bufio.NewScanner(output)
	for lines.Scan() {
		if line := strings.TrimSpace(lines.Text()); line != "" {
			ran.lines = append(ran.lines, line)
			if enough(line) {
				stop()
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		stop()
	}
	ran.succeeded = command.Wait() == nil
	ran.cpu = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	if ctx.Err() != nil {
		return ran, fmt.Errorf("ivy_check did not finish: %w", ctx.Err())
	}
	return ran, nil
}
