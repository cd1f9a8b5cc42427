package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"

	"github.com/assent-go/assent/refinement/runner/coq"
	"github.com/assent-go/assent/refinement/runner/ivycheck"
)

// link is the Run of a mutant that changes what the models assume.
const link = "link"

// prepareIvy relies on make ivy and make proofs to show that all is well without the fault.
func prepareIvy(ctx context.Context, _ []mutant, _ string) (check, error) {
	tool, err := ivycheck.Find(ctx, toolsDir)
	prover := &prover{compiled: map[string][]byte{}}
	return func(ctx context.Context, m mutant, mutated []byte, scratch string) (string, error) {
		dir, err := copyWith("ivy", m, mutated, scratch)
		if err != nil {
			return "", err
		}
		if m.Run == link {
			return prover.refuses(ctx, dir, m.CaughtBy, filepath.Join(scratch, "proofs"))
		}
		caught, err := tool.Catches(ctx, dir, m.Run, m.CaughtBy)
		if err == nil && !caught {
			err = errSurvived
		}
		return "", err
	}, err
}

// prover hands the compiled files from one mutant to the next, so that each compiles only what it changes.
type prover struct {
	sync.Mutex
	compiled map[string][]byte
}

// refuses succeeds only if Coq does not prove the named assumption of the models.
func (p *prover) refuses(ctx context.Context, models, name, dir string) (output string, _ error) {
	p.Lock()
	defer p.Unlock()
	development, err := coq.Read(os.DirFS("proofs"))
	if err != nil {
		return "", err
	}
	linked, err := development.Link(os.DirFS(models))
	if err = errors.Join(err, p.restore(dir)); err != nil {
		return "", err
	}
	err = linked.Check(ctx, dir, func(coq.File) {})
	if unmet, found := errors.AsType[coq.UnmetError](err); found && unmet.Name == name {
		return unmet.Error(), p.save(dir)
	} else if err == nil {
		err = errSurvived
	}
	return "", err
}

func (p *prover) restore(dir string) error {
	err := os.Mkdir(dir, 0o750)
	for name, content := range p.compiled {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return err
}

func (p *prover) save(dir string) error {
	entries, err := os.ReadDir(dir)
	clear(p.compiled)
	for _, entry := range entries {
		content, problem := os.ReadFile(filepath.Join(dir, entry.Name()))
		p.compiled[entry.Name()], err = content, errors.Join(err, problem)
	}
	return err
}
