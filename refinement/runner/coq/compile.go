package coq

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/refinement/ivy"
)

const (
	packages = "(Debian: coq libcoq-mathcomp-algebra)"
	// closed is what Print Assumptions says of a statement that rests on no axiom.
	closed = "Closed under the global context"
)

// ErrUnproved marks a fault in the proofs, as opposed to one in the tools.
var ErrUnproved = errors.New("not proved")

var errorLine = regexp.MustCompile(`(?m)^File "[^"]*", line (\d+)`)

// failure is a fault in a file, with the statement that it was found at, if any.
type failure struct {
	Statement
	reason string
}

func (f failure) Error() string { return fmt.Sprintf("%v: %s", ErrUnproved, f.reason) }
func (failure) Unwrap() error   { return ErrUnproved }

// Check compiles the files, and has Coq print the assumptions of every statement. It calls
// done after each file that has none. It works in a temporary folder if dir is empty.
// Otherwise it skips each file that has passed in dir before, with the same imports.
func (d Development) Check(ctx context.Context, dir string, done func(File)) (err error) {
	if _, err := exec.LookPath("coqc"); err != nil {
		return errors.New("there is no coqc: install Coq and MathComp " + packages)
	}
	if dir == "" {
		if dir, err = os.MkdirTemp("", "proofs"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	digests := map[string]string{}
	for _, file := range d {
		inputs := slices.Clone(file.Text)
		for _, module := range file.Imports {
			inputs = append(inputs, digests[module]...)
		}
		digests[file.Module] = fmt.Sprintf("%x", sha256.Sum256(inputs))
		if err := file.checkOnce(ctx, dir, digests[file.Module]); err != nil {
			return err
		}
		done(file)
	}
	return nil
}

func (f File) checkOnce(ctx context.Context, dir, digest string) error {
	stamp := filepath.Join(dir, f.Module+".passed")
	if passed, err := os.ReadFile(stamp); err == nil && string(passed) == digest {
		return nil
	}
	if err := os.RemoveAll(stamp); err != nil {
		return err
	}
	if err := f.check(ctx, dir); err != nil {
		return err
	}
	return os.WriteFile(stamp, []byte(digest), 0o600)
}

// check appends the questions to a copy of the file, which saves loading MathComp twice.
func (f File) check(ctx context.Context, dir string) error {
	text, name := string(f.Text)+"\n"+f.questions(), f.Module+".v"
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		return err
	}
	command := exec.CommandContext(ctx, "coqc", "-q", "-w", "none", "-Q", ".", library, name)
	command.Dir = dir
	switch output, err := complaints(command); {
	case ctx.Err() != nil:
		return fmt.Errorf("coqc did not finish %s: %w", name, ctx.Err())
	case err != nil && strings.Contains(string(output), "Cannot find a physical path"):
		return fmt.Errorf("%s needs a library that is not installed %s\n%s", name, packages, output)
	case err != nil:
		return failure{f.blame(output), fmt.Sprintf("%s: %v\n%s", name, err, output)}
	}
	answer, err := os.ReadFile(filepath.Join(dir, f.Module+".out"))
	if err == nil && strings.TrimSpace(string(answer)) != closed {
		return failure{reason: fmt.Sprintf("%s rests on assumptions:\n%s", name, answer)}
	}
	return err
}

// complaints runs a command, and gives what it wrote to its standard error.
func complaints(command *exec.Cmd) ([]byte, error) {
	var output bytes.Buffer
	command.Stderr = &output
	err := command.Run()
	return output.Bytes(), err
}

// questions has a line for each statement, and then asks what they rest on, all at once, which is
// quicker. Where one claims to be a generated statement, Coq has to confirm that: the hypotheses
// of a section would be no part of the text that was read.
func (f File) questions() string {
	lines := []string{"Definition all'statements :="}
	for _, statement := range f.Statements {
		claimed := "_"
		if statement.Proves != "" {
			claimed = library + "." + ivy.AssumedModule + "." + statement.Proves
		}
		lines = append(lines, fmt.Sprintf("let _ : %s := @%s in", claimed, statement.Name))
	}
	return strings.Join(lines, "\n") + fmt.Sprintf(" tt.\nRedirect %q Print Assumptions all'statements.\n", f.Module)
}

// blame finds the statement in whose proof, or at whose question, coqc stopped.
func (f File) blame(output []byte) (blamed Statement) {
	match := errorLine.FindSubmatch(output)
	if match == nil {
		return Statement{}
	}
	line, _ := strconv.Atoi(string(match[1]))
	firstQuestion := strings.Count(string(f.Text), "\n") + 3
	for i, statement := range f.Statements {
		if statement.First <= line && line <= statement.Last || line == firstQuestion+i {
			blamed = statement
		}
	}
	return blamed
}
