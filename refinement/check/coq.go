package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/assent-go/assent/refinement/runner/coq"
)

// coqChecker compiles every Coq file, and fails if any statement is admitted or
// rests on an axiom. The files import each other, so it takes them one by one.
type coqChecker struct {
	dir     string
	timeout time.Duration
	out     io.Writer
}

func (c *coqChecker) declare(flags *flag.FlagSet) (advice string) {
	flags.StringVar(&c.dir, "dir", "proofs", "the folder of Coq files")
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "fail if it all takes longer")
	return "choose a folder with -dir"
}

func (c *coqChecker) check(ctx context.Context) error {
	development, err := coq.Read(os.DirFS(c.dir))
	if err != nil {
		return fmt.Errorf("%s: %w: %w", c.dir, errUnproved, err)
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return development.Check(ctx, func(file coq.File) {
		fmt.Fprintf(c.out, "ok    %-12s %2d statements, no assumptions\n", file.Module+".v", len(file.Statements))
	})
}
