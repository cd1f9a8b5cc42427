// Package source reads the declarations of an Ivy model.
//
// It knows only as much of the language as the models here use, and refuses the
// constructs that would let ivy_check take something on trust. Formulas are kept
// as tokens: refinement/ivy parses them.
package source

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// Model is one file and all that it includes.
type Model struct {
	// Sorts maps each sort to its values, if it is an enumeration.
	Sorts   map[string][]string
	Symbols []Symbol
	Clauses []Clause
	// Actions and Exports hold full names, such as "async.fold".
	Actions, Exports []string
	Isolates         []Isolate
	// Interpreted lists the sorts that are given a fixed size.
	Interpreted []string
}

// Place is where a declaration stands.
type Place struct {
	File string
	Line int
	// Object is the enclosing one, or empty.
	Object string
}

// String gives the place as ivy_check prints it.
func (p Place) String() string { return fmt.Sprintf("%s: line %d", p.File, p.Line) }

// Qualify gives the full name of something declared here.
func (p Place) Qualify(name string) string { return strings.TrimPrefix(p.Object+"."+name, ".") }

// Parameter is a name with its sort.
type Parameter struct{ Name, Sort string }

// Symbol is a relation, function, individual or destructor.
type Symbol struct {
	Place
	Name       string
	Parameters []Parameter
	// Sort is that of the result. It is empty for a function that only has a definition.
	Sort       string
	Definition []string
}

// Clause is a named formula.
type Clause struct {
	Place
	// Keyword is invariant, require, ensure, axiom or assume.
	Keyword string
	Name    string
	Formula []string
	// Parameters are those of the enclosing action.
	Parameters []Parameter
}

// IsLemma reports whether Ivy takes the clause without proof.
func (c Clause) IsLemma() bool { return c.Keyword == "axiom" || c.Keyword == "assume" }

// Isolate is a part of a model that is proved apart.
type Isolate struct {
	Name     string
	Verified []string
}

// Read reads a file of a folder of models. Includes are relative to the folder.
func Read(folder fs.FS, file string) (*Model, error) {
	r := reader{folder: folder, model: &Model{Sorts: map[string][]string{}}, included: map[string]bool{}}
	if err := r.include(file); err != nil {
		return nil, err
	}
	return r.model, nil
}

// Clause finds a clause by name. Only a lemma may be stated twice.
func (m *Model) Clause(name string) (Clause, bool) {
	i := slices.IndexFunc(m.Clauses, func(c Clause) bool { return c.Name == name })
	if i < 0 {
		return Clause{}, false
	}
	return m.Clauses[i], true
}
