package main

import (
	"context"

	"github.com/assent-go/assent/refinement/runner/ivycheck"
)

// prepareIvy relies on make ivy to show that every clause holds without the fault.
func prepareIvy(ctx context.Context) (check, error) {
	tool, err := ivycheck.Find(ctx, toolsDir)
	return func(ctx context.Context, m mutant, mutated []byte, scratch string) (string, error) {
		dir, err := copyWith("ivy", m, mutated, scratch)
		if err != nil {
			return "", err
		}
		caught, err := tool.Catches(ctx, dir, m.Run, m.CaughtBy)
		if err == nil && !caught {
			err = errSurvived
		}
		return "", err
	}, err
}
