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
// rests on an axiom, or if the Ivy models assume anything that none proves.
// The files import each other, so it takes them one by one.
type coqChecker struct {
	dir, models, keep string
	timeout           time.Duration
	out               io.Writer
}

func (c *coqChecker) declare(flags *flag.FlagSet) (advice string) {
	flags.StringVar(&c.dir, "dir", "proofs", "the folder of Coq files")
	flags.StringVar(&c.models, "ivy", "ivy", "the folder of Ivy models whose assumptions are to be proved")
	flags.StringVar(&c.keep, "keep", "", "compile in this folder and keep it, so that the next run skips what has not changed")
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "fail if it all takes longer")
	return "choose a folder with -dir"
}

func (c *coqChecker) check(ctx context.Context) error {
	development, err := coq.Read(os.DirFS(c.dir))
	if err != nil {
		return fmt.Errorf("%s: %w: %w", c.dir, errUnproved, err)
	}
	link, err := development.Link(os.DirFS(c.models))
	if err != nil {
		return fmt.Errorf("%s: %w: %w", c.models, errUnproved, err)
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	err = link.Check(ctx, c.keep, func(file coq.File) {
		fmt.Fprintf(c.out, "ok    %-16s %2d statements, no assumptions\n", file.Module+".v", len(file.Statements))
	})
	if err == nil {
		fmt.Fprintf(c.out, "ok    all %d statements generated from %s are proved\n", len(link.Statements), c.models)
	}
	return err
}
