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
	// Included lists the other files, in the order in which they were reached.
	Included []string
	// Sorts maps each sort to its values, if it is an enumeration.
	Sorts      map[string][]string
	SortPlaces map[string]Place
	Symbols    []Symbol
	Clauses    []Clause
	Liveness   []Liveness
	// Actions and Exports hold full names, such as "async.fold".
	Actions, Exports []string
	Isolates         []Isolate
	// Interpreted lists the sorts that are given a fixed size.
	Interpreted []string
	// Finite lists the sorts that are declared to be so.
	Finite []string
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

// Symbol is a relation, function or individual.
type Symbol struct {
	Place
	Name       string
	Parameters []Parameter
	// Sort is that of the result. It is empty for a function that only has a definition.
	Sort       string
	Definition []string
	// Mutable says that some action assigns to it.
	Mutable bool
}

// Local is a parameter, a result or a variable of an action. Its sort is empty if Ivy is left to infer it.
type Local struct {
	Name       string
	Parameters []Parameter
	Sort       string
	// Fresh says that it has no value yet and that nothing has read it, so an assumption may choose it.
	Fresh  bool
	result bool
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
	// Action is the one that it stands in, or before or after. Locals are those in scope, the innermost last.
	Action string
	Locals []Local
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
	model := &Model{Sorts: map[string][]string{}, SortPlaces: map[string]Place{}}
	r := reader{folder: folder, model: model, included: map[string]bool{}, headers: map[string][]Local{}}
	if err := r.include(file); err != nil {
		return nil, err
	}
	r.spoilResults()
	return model, r.markMutable()
}

// Symbol finds what a name stands for at a place: a symbol of the same object, or else one by its full name.
func (m *Model) Symbol(name string, at Place) *Symbol {
	i := slices.IndexFunc(m.Symbols, func(s Symbol) bool { return s.Object == at.Object && s.Name == at.Qualify(name) })
	if i < 0 {
		i = slices.IndexFunc(m.Symbols, func(s Symbol) bool { return s.Name == name })
	}
	if i < 0 {
		return nil
	}
	return &m.Symbols[i]
}

// Assumptions lists what Ivy takes without proof: the lemmas, and each `require` of an
// exported action, which it assumes of the environment.
func (m *Model) Assumptions() []Clause {
	return slices.DeleteFunc(slices.Clone(m.Clauses), func(c Clause) bool {
		return !c.IsLemma() && (c.Keyword != "require" || !slices.Contains(m.Exports, c.Action))
	})
}

// Clause finds a clause by name. Only a lemma may be stated twice.
func (m *Model) Clause(name string) (Clause, bool) {
	i := slices.IndexFunc(m.Clauses, func(c Clause) bool { return c.Name == name })
	if i < 0 {
		return Clause{}, false
	}
	return m.Clauses[i], true
}
