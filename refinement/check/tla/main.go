// Check runs TLC on every configuration in tla/configs, and fails unless each
// gives the verdict and the number of states recorded in tla/expected.
//
// From the root of the repository:
//
//	go run ./refinement/check/tla                      # everything
//	go run ./refinement/check/tla -run '^Paper' -v     # some, with TLC's output and counterexamples
//	go run ./refinement/check/tla -run '^Tree' -update # record new state counts after changing a model
//
// -update never changes a verdict. It exits with 0 if all is as expected, 1 if
// not, and 2 if it could not run.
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

	"github.com/assent-go/assent/refinement/runner/tlc"
)

func main() {
	c := checker{out: os.Stdout}
	flag.StringVar(&c.dir, "dir", "tla", "the folder of models")
	flag.IntVar(&c.jobs, "jobs", 2, "how many configurations to run at once")
	flag.DurationVar(&c.timeout, "timeout", 8*time.Minute, "fail a configuration that takes longer")
	flag.BoolVar(&c.update, "update", false, "record the state counts of configurations whose verdict is right")
	flag.BoolVar(&c.verbose, "v", false, "print TLC's output even when it is as expected")
	flag.Func("run", "run only the configurations whose name matches this `regexp`", func(pattern string) (err error) {
		c.only, err = regexp.Compile(pattern)
		return err
	})
	tools := flag.String("tools", ".tools", "where to keep TLC, unless TLA2TOOLS names a jar")
	flag.Parse()

	if err := run(c, *tools); err != nil {
		fmt.Fprintln(os.Stderr, "check:", err)
		if errors.Is(err, errUnexpected) {
			os.Exit(1)
		}
		os.Exit(2)
	}
}

func run(c checker, tools string) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: choose configurations with -run", flag.Arg(0))
	}
	if c.jobs < 1 {
		return errors.New("-jobs must be at least 1")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	tool, err := tlc.Find(ctx, tools)
	if err != nil {
		return err
	}
	c.run = tool.Run
	return c.check(ctx)
}
