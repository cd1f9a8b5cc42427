package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"time"
)

// toolsDir is where the checkers are kept.
const toolsDir = ".tools"

// language is one kind of source. prepare finds its tools, and
// may write to scratch, which stays until all the mutants have been tried.
type language struct {
	name    string
	prepare func(ctx context.Context, mutants []mutant, scratch string) (check, error)
}

// check runs a mutant's check with the mutated file in place of the real one.
// It may write to scratch. Its error is nil only if the check failed as named.
type check func(ctx context.Context, m mutant, mutated []byte, scratch string) (output string, err error)

var errSurvived = errors.New("it survived")

type campaign struct {
	repository fs.FS
	languages  []language
	only       *regexp.Regexp
	jobs       int
	timeout    time.Duration
	verbose    bool
	out        io.Writer
}

type trial struct {
	mutant
	check check
}

func (c campaign) run(ctx context.Context) error {
	scratch, err := os.MkdirTemp("", "mutants")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	trials, err := c.plan(ctx, scratch)
	if err != nil {
		return err
	}
	var workers sync.WaitGroup
	var reporting sync.Mutex
	free, failed := make(chan struct{}, c.jobs), 0
	for _, t := range trials {
		free <- struct{}{}
		workers.Go(func() {
			defer func() { <-free }()
			began := time.Now()
			output, err := c.try(ctx, t)
			reporting.Lock()
			defer reporting.Unlock()
			if c.verbose || err != nil && !errors.Is(err, errSurvived) {
				fmt.Fprint(c.out, output)
			}
			if err != nil {
				failed++
				fmt.Fprintf(c.out, "FAIL   %-40s %s in %s: %v\n", t.Name, t.CaughtBy, t.Run, err)
				return
			}
			fmt.Fprintf(c.out, "caught %-40s %5.1fs  by %s in %s\n", t.Name, time.Since(began).Seconds(), t.CaughtBy, t.Run)
		})
	}
	if workers.Wait(); failed > 0 {
		return fmt.Errorf("%d of %d mutants were not caught", failed, len(trials))
	}
	fmt.Fprintf(c.out, "all %d mutants were caught\n", len(trials))
	return nil
}

func (c campaign) plan(ctx context.Context, scratch string) (trials []trial, _ error) {
	for _, language := range c.languages {
		mutants, err := readMutants(c.repository, language.name)
		if err != nil {
			return nil, err
		}
		mutants = slices.DeleteFunc(mutants, func(m mutant) bool { return !c.only.MatchString(m.Name) })
		if len(mutants) == 0 {
			continue
		}
		check, err := language.prepare(ctx, mutants, scratch)
		if err != nil {
			return nil, err
		}
		for _, m := range mutants {
			trials = append(trials, trial{m, check})
		}
	}
	if len(trials) == 0 {
		return nil, errors.New("no mutant matches -language and -run")
	}
	return trials, nil
}

func (c campaign) try(ctx context.Context, t trial) (output string, _ error) {
	mutated, err := t.apply(c.repository)
	if err != nil {
		return "", err
	}
	scratch, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	if output, err = t.check(ctx, t.mutant, mutated, scratch); ctx.Err() != nil {
		err = fmt.Errorf("the check did not finish: %w", ctx.Err())
	}
	return output, err
}

// copyWith copies a top-level folder of models into scratch, with one file replaced, and returns the copy.
func copyWith(folder string, m mutant, mutated []byte, scratch string) (string, error) {
	dir := filepath.Join(scratch, folder)
	if err := os.CopyFS(dir, os.DirFS(folder)); err != nil {
		return "", err
	}
	return dir, os.WriteFile(filepath.Join(scratch, m.File), mutated, 0o600)
}
