package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/assent-go/assent/refinement/runner/ivycheck"
)

// ivyChecker runs ivy_check, and fails unless every proof is proved, every control fails and every witness is reached.
type ivyChecker struct {
	pool
	dir, tools string
	verbose    bool
	out        io.Writer
}

func (c *ivyChecker) declare(flags *flag.FlagSet) (advice string) {
	flags.StringVar(&c.dir, "dir", "ivy", "the folder of models")
	flags.StringVar(&c.tools, "tools", ".tools", "where to keep Ivy, unless IVY_CHECK names an ivy_check")
	flags.BoolVar(&c.verbose, "v", false, "print Ivy's output")
	return c.pool.declare(flags, "file", "path", 10*time.Minute)
}

func (c *ivyChecker) check(ctx context.Context) error {
	if err := c.validate(); err != nil {
		return err
	}
	files, err := c.plan()
	if err != nil {
		return err
	}
	tool, err := ivycheck.Find(ctx, c.tools)
	if err != nil {
		return err
	}
	var firstFailure error
	work := func(ctx context.Context, file string) (ivycheck.Result, error) { return tool.Check(ctx, c.dir, file) }
	runAll(ctx, c.pool, files, work, func(file string, result ivycheck.Result, err error) {
		if err != nil {
			result.Problems = []string{err.Error()}
		}
		if len(result.Problems) > 0 && firstFailure == nil {
			firstFailure = fmt.Errorf("%w: %s", errUnproved, file)
		}
		c.report(file, result)
	})
	return firstFailure
}

// plan lists the files to check.
func (c *ivyChecker) plan() ([]string, error) {
	files, err := ivycheck.Survey(os.DirFS(c.dir))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnproved, err)
	}
	if files = slices.DeleteFunc(files, func(file string) bool { return !c.picks(file) }); len(files) == 0 {
		return nil, fmt.Errorf("no proof or witness matches %q", c.pattern())
	}
	return files, nil
}

func (c *ivyChecker) report(file string, result ivycheck.Result) {
	if c.verbose {
		fmt.Fprintln(c.out, result.Output)
	}
	if len(result.Problems) == 0 {
		fmt.Fprintf(c.out, "ok    %-36s %3d checked  %5.1f s of CPU\n", file, result.Checked, result.CPU.Seconds())
		return
	}
	fmt.Fprintln(c.out, "FAIL ", file)
	for _, problem := range result.Problems {
		fmt.Fprintln(c.out, "     ", problem)
	}
}
