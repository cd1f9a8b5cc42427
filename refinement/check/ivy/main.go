// Check runs ivy_check on every proof and witness in ivy/.
//
// From the root of the repository:
//
//	go run ./refinement/check/ivy                           # everything
//	go run ./refinement/check/ivy -run proof/tree -v        # some, with Ivy's output
//	go run ./refinement/check/ivy -dir COPY -run proof/log  # one proof, in a copy of the folder
//
// It exits with 0 if all is proved and reached, 1 if not, and 2 if it could not run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/refinement/runner/coq"
	"github.com/assent-go/assent/refinement/runner/ivycheck"
)

type options struct {
	dir, proofs, tools string
	only               *regexp.Regexp
	jobs               int
	timeout            time.Duration
	verbose            bool
}

var errUnproved = errors.New("not proved")

func main() {
	o := options{only: regexp.MustCompile("")}
	flag.StringVar(&o.dir, "dir", "ivy", "the folder of models")
	flag.StringVar(&o.proofs, "proofs", "proofs", "the folder of Coq files that prove the lemmas")
	flag.StringVar(&o.tools, "tools", ".tools", "where to keep Ivy, unless IVY_CHECK names an ivy_check")
	flag.IntVar(&o.jobs, "jobs", 2, "how many files to run at once")
	flag.DurationVar(&o.timeout, "timeout", 10*time.Minute, "fail a file that takes longer")
	flag.BoolVar(&o.verbose, "v", false, "print Ivy's output")
	flag.Func("run", "run only the files whose path matches this `regexp`", func(pattern string) (err error) {
		o.only, err = regexp.Compile(pattern)
		return err
	})
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := o.run(ctx, os.Stdout, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "check:", err)
		if errors.Is(err, errUnproved) {
			os.Exit(1)
		}
		os.Exit(2)
	}
}

func (o options) run(ctx context.Context, out io.Writer, arguments []string) error {
	if len(arguments) > 0 {
		return fmt.Errorf("unexpected argument %q: choose files with -run", arguments[0])
	}
	if o.jobs < 1 {
		return errors.New("-jobs must be at least 1")
	}
	development, err := coq.Read(os.DirFS(o.proofs))
	if err != nil {
		return fmt.Errorf("%s: %w", o.proofs, err)
	}
	files, err := ivycheck.Survey(os.DirFS(o.dir), development.Theorems())
	if err != nil {
		return fmt.Errorf("%w: %w", errUnproved, err)
	}
	if files = slices.DeleteFunc(files, func(file string) bool { return !o.only.MatchString(file) }); len(files) == 0 {
		return fmt.Errorf("no proof or witness matches %q", o.only)
	}
	tool, err := ivycheck.Find(ctx, o.tools)
	if err != nil {
		return err
	}
	return o.checkAll(ctx, out, tool, files)
}

func (o options) checkAll(ctx context.Context, out io.Writer, tool ivycheck.Tool, files []string) error {
	var group errgroup.Group
	var printing sync.Mutex
	group.SetLimit(o.jobs)
	for _, file := range files {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, o.timeout)
			defer cancel()
			result, err := tool.Check(ctx, o.dir, file)
			if err != nil {
				result.Problems = []string{err.Error()}
			}
			printing.Lock()
			defer printing.Unlock()
			return o.report(out, file, result)
		})
	}
	return group.Wait()
}

func (o options) report(out io.Writer, file string, result ivycheck.Result) error {
	if o.verbose {
		fmt.Fprintln(out, result.Output)
	}
	if len(result.Problems) == 0 {
		fmt.Fprintf(out, "ok    %-33s %3d checked  %5.1f s of CPU\n", file, result.Checked, result.CPU.Seconds())
		return nil
	}
	fmt.Fprintln(out, "FAIL ", file)
	for _, problem := range result.Problems {
		fmt.Fprintln(out, "     ", problem)
	}
	return fmt.Errorf("%w: %s", errUnproved, file)
}
