package coq

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/assent-go/assent/refinement/ivy"
)

// Link is a development together with the statements that it owes to a folder of Ivy models.
type Link struct {
	// Files includes the generated ones.
	Files      Development
	Statements []ivy.Statement
}

// UnmetError says that Coq does not prove a generated statement.
type UnmetError struct {
	ivy.Statement
	Reason string
}

func (e UnmetError) Error() string {
	return fmt.Sprintf("%v: Ivy takes %s on trust, at %v:\n  %v\n%s", ErrUnproved, e.Name, e.Places, e.Statement, e.Reason)
}

func (UnmetError) Unwrap() error { return ErrUnproved }

// Link generates a statement from each assumption of the models. It fails
// on one that it cannot parse, or that has a sort or a symbol with no meaning.
func (d Development) Link(models fs.FS) (Link, error) {
	meanings := map[string]ivy.Meaning{}
	for _, file := range d {
		if file.Module == ivy.EnumerationsModule || file.Module == ivy.AssumedModule {
			return Link{}, fmt.Errorf("%s.v is generated, and may not be written by hand", file.Module)
		}
		for name, meaning := range file.meanings {
			if other, taken := meanings[name]; taken {
				return Link{}, fmt.Errorf("%s is defined in both %s.v and %s.v", name, other.Module, file.Module)
			}
			meanings[name] = meaning
		}
	}
	assumed, err := ivy.Assumed(models, meanings)
	if err != nil {
		return Link{}, err
	}
	files, err := inOrder(append(Development{
		{Module: ivy.EnumerationsModule, Text: []byte(assumed.EnumerationsFile())},
		{Module: ivy.AssumedModule, Text: []byte(assumed.AssumedFile(library)), Imports: assumed.Modules()},
	}, d...))
	return Link{files, assumed.All}, err
}

// Check is that of a [Development], and also demands a proof of each generated statement.
func (l Link) Check(ctx context.Context, dir string, done func(File)) error {
	err := l.Files.Check(ctx, dir, done)
	if failed, found := errors.AsType[failure](err); found {
		if i := slices.IndexFunc(l.Statements, func(s ivy.Statement) bool { return s.Name == failed.Proves }); i >= 0 {
			return UnmetError{l.Statements[i], failed.reason}
		}
	}
	if err != nil {
		return err
	}
	for _, statement := range l.Statements {
		if !slices.ContainsFunc(l.Files, func(file File) bool { return file.proves(statement.Name) }) {
			advice := fmt.Sprintf("No file has `Theorem %s : %s.%[1]s.`", statement.Name, ivy.AssumedModule)
			err = errors.Join(err, UnmetError{statement, advice})
		}
	}
	return err
}

func (f File) proves(name string) bool {
	return slices.ContainsFunc(f.Statements, func(s Statement) bool { return s.Proves == name })
}
