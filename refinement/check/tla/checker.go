package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/refinement/runner/tlc"
)

var errUnexpected = errors.New("the models are not as expected")

type checker struct {
	dir string
	// only, if it is not nil, picks the configurations to run.
	only            *regexp.Regexp
	jobs            int
	timeout         time.Duration
	update, verbose bool
	run             func(context.Context, tlc.Job) (tlc.Outcome, error)
	out             io.Writer
}

// trial is one expectation, and what became of it.
type trial struct {
	group   *tlc.Group
	want    *tlc.Expectation
	outcome tlc.Outcome
	err     error
}

func (c checker) check(ctx context.Context) error {
	trials, err := c.plan()
	if err != nil {
		return err
	}
	var failed int
	var cpu time.Duration
	for done := range c.runAll(ctx, trials) {
		if done.err == nil {
			done.err = c.judge(done)
		}
		if done.err != nil {
			failed++
		}
		cpu += done.outcome.CPU
		c.report(done)
	}
	if failed > 0 {
		return fmt.Errorf("%w: %d of %d configurations failed", errUnexpected, failed, len(trials))
	}
	fmt.Fprintf(c.out, "%d configurations as expected, in %s of CPU time\n", len(trials), cpu.Round(time.Second))
	return nil
}

// plan lists the trials, largest first so that the jobs end at about the same time.
func (c checker) plan() ([]trial, error) {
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
			if want := &groups[g].Expectations[e]; c.only == nil || c.only.MatchString(want.Config) {
				trials = append(trials, trial{group: &groups[g], want: want})
			}
		}
	}
	if len(trials) == 0 {
		return nil, errors.New("no configuration matches -run")
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return b.want.States - a.want.States })
	return trials, nil
}

func (c checker) runAll(ctx context.Context, trials []trial) <-chan trial {
	waiting, done := make(chan trial, len(trials)), make(chan trial)
	for _, t := range trials {
		waiting <- t
	}
	close(waiting)
	var workers sync.WaitGroup
	for range c.jobs {
		workers.Go(func() {
			for t := range waiting {
				limited, cancel := context.WithTimeout(ctx, c.timeout)
				t.outcome, t.err = c.run(limited, t.want.Job(c.dir))
				cancel()
				done <- t
			}
		})
	}
	go func() {
		workers.Wait()
		close(done)
	}()
	return done
}

func (c checker) judge(t trial) error {
	if c.update && t.want.JudgeVerdict(t.outcome) == nil && t.want.States != t.outcome.States {
		t.want.States = t.outcome.States
		return t.group.Write(c.dir)
	}
	return t.want.Judge(t.outcome)
}

func (c checker) report(t trial) {
	if c.verbose || t.err != nil && t.want.JudgeVerdict(t.outcome) != nil {
		fmt.Fprint(c.out, t.outcome.Output)
	}
	if t.err != nil {
		fmt.Fprintf(c.out, "FAIL %-28s %v\n", t.want.Config, t.err)
		return
	}
	verdict := "holds"
	if t.want.Exit != tlc.ExitPassed {
		verdict = "refutes " + t.want.Property
	}
	fmt.Fprintf(c.out, "ok   %-28s %9d states %6.1fs  %s\n", t.want.Config, t.outcome.States, t.outcome.CPU.Seconds(), verdict)
}
