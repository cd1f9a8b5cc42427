package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/refinement/runner/tlc"
)

// tlaChecker runs TLC, and fails unless each configuration gives the verdict, reaches the
// states and counts as many as tla/expected records. -update changes only the counts.
type tlaChecker struct {
	pool
	dir, tools            string
	long, update, verbose bool
	find                  func(ctx context.Context, tools string) (runTLC, error)
	out                   io.Writer
}

type runTLC func(context.Context, tlc.Job) (tlc.Outcome, error)

func findTLC(ctx context.Context, tools string) (runTLC, error) {
	tool, err := tlc.Find(ctx, tools)
	return tool.Run, err
}

// trial is one expectation, and what became of it.
type trial struct {
	group   *tlc.Group
	want    *tlc.Expectation
	outcome tlc.Outcome
	err     error
}

func (c *tlaChecker) declare(flags *flag.FlagSet) (advice string) {
	flags.StringVar(&c.dir, "dir", "tla", "the folder of models")
	flags.StringVar(&c.tools, "tools", ".tools", "where to keep TLC, unless TLA2TOOLS names a jar")
	flags.BoolVar(&c.long, "long", false, "run the configurations that are too slow for CI, in place of the others")
	flags.BoolVar(&c.update, "update", false, "record the state counts of configurations whose verdict is right")
	flags.BoolVar(&c.verbose, "v", false, "print TLC's output even when it is as expected")
	return c.pool.declare(flags, "configuration", "name", 8*time.Minute)
}

func (c *tlaChecker) check(ctx context.Context) error {
	if err := c.validate(); err != nil {
		return err
	}
	run, err := c.find(ctx, c.tools)
	if err != nil {
		return err
	}
	trials, err := c.plan()
	if err != nil {
		return err
	}
	var failed int
	var cpu time.Duration
	work := func(ctx context.Context, t trial) (tlc.Outcome, error) { return run(ctx, t.want.Job(c.dir)) }
	runAll(ctx, c.pool, trials, work, func(t trial, outcome tlc.Outcome, err error) {
		if t.outcome, t.err = outcome, err; err == nil {
			t.err = c.judge(t)
		}
		if t.err != nil {
			failed++
		}
		cpu += outcome.CPU
		c.report(t)
	})
	if failed > 0 {
		return fmt.Errorf("%w: %d of %d configurations failed", errUnexpected, failed, len(trials))
	}
	fmt.Fprintf(c.out, "%d configurations as expected, in %s of CPU time\n", len(trials), cpu.Round(time.Second))
	return nil
}

// plan lists the trials, largest first so that the jobs end at about the same time.
func (c *tlaChecker) plan() ([]trial, error) {
	models := os.DirFS(c.dir)
	groups, err := tlc.Read(models)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.dir, err)
	}
	// Only a full run claims that nothing was left out.
	if c.only == nil {
		if err := tlc.Audit(models, groups); err != nil {
			return nil, fmt.Errorf("%w:\n%w", errUnexpected, err)
		}
	}
	var trials []trial
	for g := range groups {
		for e := range groups[g].Expectations {
			if want := &groups[g].Expectations[e]; want.Long == c.long && c.picks(want.Config) {
				trials = append(trials, trial{group: &groups[g], want: want})
			}
		}
	}
	if len(trials) == 0 {
		return nil, errors.New("no configuration matches -run and -long")
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return b.want.States - a.want.States })
	return trials, nil
}

func (c *tlaChecker) judge(t trial) error {
	if c.update && !c.long && t.want.JudgeVerdict(t.outcome) == nil && t.want.States != t.outcome.States {
		t.want.States = t.outcome.States
		return t.group.Write(c.dir)
	}
	return t.want.Judge(t.outcome)
}

func (c *tlaChecker) report(t trial) {
	if c.verbose || t.err != nil && t.want.JudgeVerdict(t.outcome) != nil {
		fmt.Fprint(c.out, t.outcome.Output)
	}
	if t.err != nil {
		fmt.Fprintf(c.out, "FAIL %-28s %v\n", t.want.Config, t.err)
		return
	}
	verdict := "holds, and reaches " + strings.Join(t.want.Reaches, ", ")
	if t.want.Exit != tlc.ExitPassed {
		verdict = "refutes " + t.want.Property
	}
	fmt.Fprintf(c.out, "ok   %-28s %9d states %6.1fs  %s\n", t.want.Config, t.outcome.States, t.outcome.CPU.Seconds(), verdict)
}
