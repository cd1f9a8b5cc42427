// Mutants shows that the checks can fail. It puts small faults into the Go
// machines, the TLA+ models and the Ivy models, one at a time, and demands that
// the check which each one names catches it. The checkout is never changed.
//
// From the root of the repository:
//
//	go run ./refinement/mutants                  # all of them
//	go run ./refinement/mutants -language tla    # those of one language
//	go run ./refinement/mutants -run 'fold' -v   # some, with what their checks printed
//
// A mutant that survives, no longer applies, does not compile, runs out of time
// or trips only some other check is a failure. The command exits with 0 if
// there is none, and otherwise 1.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"syscall"
	"time"
)

func main() {
	c := campaign{repository: os.DirFS("."), out: os.Stdout, only: regexp.MustCompile("")}
	flag.IntVar(&c.jobs, "jobs", 2, "how many mutants to try at once")
	flag.DurationVar(&c.timeout, "timeout", 5*time.Minute, "fail a mutant whose check takes longer")
	flag.BoolVar(&c.verbose, "v", false, "print what each check printed")
	flag.Func("run", "try only the mutants whose name matches this `regexp`", func(pattern string) (err error) {
		c.only, err = regexp.Compile(pattern)
		return err
	})
	only := flag.String("language", "", "try only the mutants of go, tla or ivy")
	flag.Parse()
	for _, language := range languages() {
		if *only == "" || *only == language.name {
			c.languages = append(c.languages, language)
		}
	}
	if err := run(c); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

func languages() []language {
	return []language{{"ivy", prepareIvy}, {"tla", prepareTLC}, {"go", prepareGo}}
}

func run(c campaign) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: choose mutants with -run", flag.Arg(0))
	}
	if c.jobs < 1 {
		return errors.New("-jobs must be at least 1")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return c.run(ctx)
}
