package coq

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	packages = "(Debian: coq libcoq-mathcomp-algebra)"
	// closed is what Print Assumptions says of a statement that rests on no axiom.
	closed = "Closed under the global context"
)

// ErrUnproved marks a fault in the proofs, as opposed to one in the tools.
var ErrUnproved = errors.New("not proved")

// Check compiles the files in a temporary folder, and has Coq print the
// assumptions of every statement. It calls done after each file that has none.
func (d Development) Check(ctx context.Context, done func(File)) error {
	if _, err := exec.LookPath("coqc"); err != nil {
		return errors.New("there is no coqc: install Coq and MathComp " + packages)
	}
	scratch, err := os.MkdirTemp("", "proofs")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	for _, file := range d {
		if err := file.check(ctx, scratch); err != nil {
			return err
		}
		done(file)
	}
	return nil
}

// check appends the questions to a copy of the file, which saves loading MathComp twice.
func (f File) check(ctx context.Context, scratch string) error {
	text, name := string(f.Text)+"\n", f.Module+".v"
	for i, statement := range f.Statements {
		text += fmt.Sprintf("Redirect \"%s-%d\" Print Assumptions %s.\n", f.Module, i, statement.Name)
	}
	if err := os.WriteFile(filepath.Join(scratch, name), []byte(text), 0o600); err != nil {
		return err
	}
	command := exec.CommandContext(ctx, "coqc", "-q", "-w", "none", "-Q", ".", library, name)
	command.Dir = scratch
	switch output, err := command.CombinedOutput(); {
	case ctx.Err() != nil:
		return fmt.Errorf("coqc did not finish %s: %w", name, ctx.Err())
	case err != nil && strings.Contains(string(output), "Cannot find a physical path"):
		return fmt.Errorf("%s needs a library that is not installed %s\n%s", name, packages, output)
	case err != nil:
		return fmt.Errorf("%w: %s: %w\n%s", ErrUnproved, name, err, output)
	}
	for i, statement := range f.Statements {
		answer, err := os.ReadFile(filepath.Join(scratch, fmt.Sprintf("%s-%d.out", f.Module, i)))
		if err != nil {
			return err
		}
		if strings.TrimSpace(string(answer)) != closed {
			return fmt.Errorf("%w: %s in %s rests on assumptions:\n%s", ErrUnproved, statement.Name, name, answer)
		}
	}
	return nil
}
