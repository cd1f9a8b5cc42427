package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"

	"github.com/assent-go/assent/refinement/runner/tlc"
)

func prepareTLC(ctx context.Context, _ []mutant, _ string) (check, error) {
	tool, err := tlc.Find(ctx, toolsDir)
	return func(ctx context.Context, m mutant, mutated []byte, scratch string) (string, error) {
		passing, err := passingConfiguration(os.DirFS("tla"), m.Run)
		if err != nil {
			return "", err
		}
		dir, err := copyWith("tla", m, mutated, scratch)
		if err != nil {
			return "", err
		}
		outcome, err := tool.Run(ctx, passing.Job(dir))
		if err != nil {
			return outcome.Output, err
		}
		return outcome.Output, judgeTLC(outcome, m.CaughtBy)
	}, err
}

// passingConfiguration finds one that make tlc holds to pass without the fault.
func passingConfiguration(models fs.FS, name string) (tlc.Expectation, error) {
	groups, err := tlc.Read(models)
	if err != nil {
		return tlc.Expectation{}, err
	}
	for _, group := range groups {
		for _, expectation := range group.Expectations {
			if expectation.Config == name && expectation.Exit == tlc.ExitPassed {
				return expectation, nil
			}
		}
	}
	return tlc.Expectation{}, fmt.Errorf("no configuration %s is expected to pass", name)
}

func judgeTLC(outcome tlc.Outcome, property string) error {
	switch {
	case outcome.Exit == tlc.ExitPassed:
		return errSurvived
	case outcome.Exit != tlc.ExitInvariant && outcome.Exit != tlc.ExitProperty:
		return fmt.Errorf("TLC exited with %d, which is no counterexample", outcome.Exit)
	case outcome.Property != property:
		return fmt.Errorf("it violates %q instead", outcome.Property)
	}
	return nil
}
