package ivy

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// The Coq files that [Assumed] generates, and the one that must define the type of worlds.
const (
	EnumerationsModule = "Enumerations"
	AssumedModule      = "Assumed"
	worldModule        = "Meaning"

	worldType     = worldModule + ".world"
	forEveryWorld = "forall w : " + worldType + ",\n  "
)

// Statement is what Coq has to prove under one name.
type Statement struct {
	Name string
	// Places are those of the assumptions that have this name, or of the sort or symbol that it is about.
	Places []source.Place
	// parts has one for each assumption. The statement is their conjunction.
	parts []string
}

// String gives the statement in Coq.
func (s Statement) String() string { return "(" + strings.Join(s.parts, ") /\\\n  (") + ")" }

// Statements is all that a folder of models takes on trust, in Coq. proofs/README.md explains it.
type Statements struct {
	// All has each name once.
	All      []Statement
	meanings map[string]Meaning
	// modules has the Coq files of the meanings in use, and preamble a name and a type for each meaning.
	modules, preamble []string
	// enumerations has the declarations for each Ivy file.
	enumerations map[string][]string
}

// Assumed translates the assumptions of every model in a folder, given the meanings by their
// names in Coq. A model is a file in a subfolder, or one that no other includes. Witnesses are left out: what they
// assume can only make their runs harder to find.
func Assumed(folder fs.FS, meanings map[string]Meaning) (*Statements, error) {
	models, err := readModels(folder)
	if err != nil {
		return nil, err
	}
	s := &Statements{meanings: meanings, modules: []string{worldModule}, enumerations: map[string][]string{}}
	s.All = []Statement{{Name: "some_world", parts: []string{"inhabited " + worldType}}}
	var problems []string
	for _, model := range models {
		for _, problem := range (&reading{s, model}).read() {
			problems = appendNew(problems, problem)
		}
	}
	if problems != nil {
		return nil, errors.New(strings.Join(problems, "\n"))
	}
	return s, nil
}

func readModels(folder fs.FS) (models []*source.Model, err error) {
	var files, included []string
	err = fs.WalkDir(folder, ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(file) != ".ivy" {
			return err
		}
		// A part of a model need not make sense alone, so only the errors of the others count.
		if model, err := source.Read(folder, file); err == nil {
			included = append(included, model.Included...)
		}
		files = append(files, file)
		return nil
	})
	for _, file := range files {
		if path.Dir(file) == "witness" || path.Dir(file) == "." && slices.Contains(included, file) {
			continue
		}
		model, problem := source.Read(folder, file)
		models, err = append(models, model), errors.Join(err, problem)
	}
	if len(models) == 0 {
		return nil, errors.Join(errors.New("there is no Ivy model"), err)
	}
	return models, err
}

func (r *reading) read() (problems []string) {
	for _, sort := range r.model.Interpreted {
		problems = append(problems, fmt.Sprintf("%v: %s is interpreted, which only a witness may do", r.model.SortPlaces[sort], sort))
	}
	for _, sort := range slices.Sorted(maps.Keys(r.model.Sorts)) {
		if err := r.declare(sort); err != nil {
			problems = append(problems, fmt.Sprintf("%v: %v", r.model.SortPlaces[sort], err))
		}
	}
	for _, clause := range r.model.Assumptions() {
		text, err := r.translate(clause)
		if err != nil {
			problems = append(problems, fmt.Sprintf("%v: %s [%s]: %v", clause.Place, clause.Keyword, clause.Name, err))
		}
		r.add(clause.Name, clause.Place, forEveryWorld+text)
	}
	return problems
}

// declare covers what Ivy takes from the declaration of a sort: that an
// enumeration has just its values, all different, and that a finite sort is so.
func (r *reading) declare(sort string) error {
	place := r.model.SortPlaces[sort]
	if values := r.model.Sorts[sort]; values != nil {
		module := moduleOf(place.File)
		r.enumerations[module] = appendNew(r.enumerations[module], fmt.Sprintf("Variant %s' := %s'.", sort, strings.Join(values, "' | ")))
	}
	if !slices.Contains(r.model.Finite, sort) {
		return nil
	}
	text, err := r.sort(sort)
	r.add(r.label(sort, place)+"_is_finite", place, fmt.Sprintf("%sexists (n : nat) (nth : nat -> %s), forall x, exists2 i, i < n & nth i = x", forEveryWorld, text))
	return err
}

func (s *Statements) add(name string, place source.Place, text string) {
	i := slices.IndexFunc(s.All, func(statement Statement) bool { return statement.Name == name })
	if i < 0 {
		i, s.All = len(s.All), append(s.All, Statement{Name: name})
	}
	s.All[i].Places, s.All[i].parts = appendNew(s.All[i].Places, place), appendNew(s.All[i].parts, text)
}

// EnumerationsFile gives a Coq module for each Ivy file that has enumerations. The meanings may use it.
func (s *Statements) EnumerationsFile() string {
	var text strings.Builder
	for _, module := range slices.Sorted(maps.Keys(s.enumerations)) {
		fmt.Fprintf(&text, "Module %s.\n%s\nEnd %[1]s.\n", module, strings.Join(s.enumerations[module], "\n"))
	}
	return text.String()
}

// Modules lists the Coq files that [Statements.AssumedFile] needs.
func (s *Statements) Modules() []string { return append([]string{EnumerationsModule}, s.modules...) }

// AssumedFile defines each statement, and checks that each meaning has the type that Ivy declares.
// It imports nothing, so no notation or coercion of the other files can change what it says.
func (s *Statements) AssumedFile(library string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "From %s Require %s.\n\n", library, strings.Join(s.Modules(), " "))
	fmt.Fprintln(&text, strings.Join(s.preamble, "\n"))
	for _, statement := range s.All {
		fmt.Fprintf(&text, "\n(* %v *)\nDefinition %s : Prop :=\n  %v.\n", statement.Places, statement.Name, statement)
	}
	return text.String()
}
