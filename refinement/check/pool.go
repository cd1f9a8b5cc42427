package main

import (
	"context"
	"errors"
	"flag"
	"regexp"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// pool says which jobs to run, how many at once, and for how long each.
type pool struct {
	// only, if it is not nil, picks the jobs by name.
	only    *regexp.Regexp
	jobs    int
	timeout time.Duration
}

// declare adds the flags. Their help calls a job by a noun, and says what -run matches.
func (p *pool) declare(flags *flag.FlagSet, noun, matched string, timeout time.Duration) (advice string) {
	flags.IntVar(&p.jobs, "jobs", 2, "how many "+noun+"s to run at once")
	flags.DurationVar(&p.timeout, "timeout", timeout, "fail a "+noun+" that takes longer")
	flags.Func("run", "run only the "+noun+"s whose "+matched+" matches this `regexp`", func(pattern string) (err error) {
		p.only, err = regexp.Compile(pattern)
		return err
	})
	return "choose " + noun + "s with -run"
}

func (p *pool) validate() error {
	if p.jobs < 1 {
		return errors.New("-jobs must be at least 1")
	}
	return nil
}

func (p *pool) picks(name string) bool { return p.only == nil || p.only.MatchString(name) }

// pattern is the value of -run.
func (p *pool) pattern() string {
	if p.only == nil {
		return ""
	}
	return p.only.String()
}

// runAll starts the jobs in order, and reports each as it ends. One that fails
// does not stop the others. Calls to report never overlap.
func runAll[Job, Result any](ctx context.Context, p pool, jobs []Job, work func(context.Context, Job) (Result, error), report func(Job, Result, error)) {
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(p.jobs)
	for _, job := range jobs {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, p.timeout)
			defer cancel()
			result, err := work(ctx, job)
			reporting.Lock()
			defer reporting.Unlock()
			report(job, result, err)
			return nil
		})
	}
	_ = group.Wait() // Every error has gone to report.
}
