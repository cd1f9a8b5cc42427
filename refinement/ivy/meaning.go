package ivy

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// Meaning is a Coq definition that says what a sort or a symbol of the models stands for.
type Meaning struct {
	// Module is the Coq file that has it.
	Module string
	// Arbitrary says that the symbol may be anything, so that the statements quantify over it.
	Arbitrary bool
}

// reading puts the sorts and the symbols of one model into Coq, and
// adds to the statements what has to be shown of each meaning that it uses.
type reading struct {
	*Statements
	model *source.Model
}

func moduleOf(file string) string {
	return strings.ReplaceAll(strings.TrimSuffix(file, path.Ext(file)), "/", "_")
}

// label names a meaning. Two files may declare one name, and then "id_in_tree" comes before "id".
func (r *reading) label(name string, declared source.Place) string {
	name = strings.ReplaceAll(name, ".", "_")
	if particular := name + "_in_" + moduleOf(declared.File); r.meanings["ivy_"+particular] != (Meaning{}) {
		return particular
	}
	return name
}

func (r *reading) isArbitrary(symbol source.Symbol) bool {
	return r.meanings["ivy_"+r.label(symbol.Name, symbol.Place)].Arbitrary
}

// refer gives a meaning in the world w, and has Coq check its type.
func (r *reading) refer(label, coqType string) (string, error) {
	meaning, found := r.meanings["ivy_"+label]
	if !found {
		return "", fmt.Errorf("%s has no meaning in Coq: write `Definition ivy_%[1]s (w : world) : %s := ...`", label, coqType)
	}
	if meaning.Arbitrary {
		return "", fmt.Errorf("%s is a sort or an order, which cannot be arbitrary: take it from the world", label)
	}
	text := fmt.Sprintf("(ivy_%s w)", label)
	r.modules = appendNew(r.modules, meaning.Module)
	r.preamble = appendNew(r.preamble, fmt.Sprintf("Local Notation ivy_%s := (@%s.ivy_%[1]s) (only parsing).", label, meaning.Module))
	r.preamble = appendNew(r.preamble, fmt.Sprintf("Check fun w : %s => %s : %s.", worldType, text, coqType))
	return text, nil
}

// sort also demands an element in every world, since Ivy takes every sort to have one.
func (r *reading) sort(name string) (string, error) {
	place, found := r.model.SortPlaces[name]
	switch {
	case name == "bool":
		return name, nil
	case !found:
		return "", fmt.Errorf("the sort %s is not declared", name)
	case r.model.Sorts[name] != nil:
		return enumerated(place, name), nil
	}
	label := r.label(name, place)
	text, err := r.refer(label, "Type")
	r.add(label+"_is_inhabited", place, forEveryWorld+"inhabited "+text)
	return text, err
}

func enumerated(declared source.Place, name string) string {
	return fmt.Sprintf("%s.%s.%s'", EnumerationsModule, moduleOf(declared.File), name)
}

// value gives a value of an enumeration. Its sort is empty if there is none.
func (r *reading) value(name string) (text, sort string) {
	if name == "true" || name == "false" {
		return name, "bool"
	}
	for _, sort := range slices.Sorted(maps.Keys(r.model.Sorts)) {
		if slices.Contains(r.model.Sorts[sort], name) {
			return enumerated(r.model.SortPlaces[sort], name), sort
		}
	}
	return "", ""
}

// arrow gives the type of a symbol, with truth as the result of a relation.
func (r *reading) arrow(parameters []source.Parameter, result, truth string) (text string, err error) {
	if text = truth; result != "bool" {
		text, err = r.sort(result)
	}
	for _, parameter := range slices.Backward(parameters) {
		sort, problem := r.sort(parameter.Sort)
		if text = sort + " -> " + text; problem != nil {
			err = problem
		}
	}
	return text, err
}

func (r *reading) order(sort string) (string, error) {
	pair := []source.Parameter{{Sort: sort}, {Sort: sort}}
	return r.meaning(source.Symbol{Place: r.model.SortPlaces[sort], Name: sort + "_less", Parameters: pair, Sort: "bool"})
}

func (r *reading) meaning(symbol source.Symbol) (string, error) {
	coqType, err := r.arrow(symbol.Parameters, symbol.Sort, "Prop")
	if err != nil {
		return "", err
	}
	label := r.label(symbol.Name, symbol.Place)
	text, err := r.refer(label, coqType)
	if symbol.Sort == "bool" {
		r.add(label+"_varies", symbol.Place, varies(text, len(symbol.Parameters)))
	}
	return text, err
}

// varies says that a relation is true somewhere and false somewhere. One that is not would
// make a lemma easy to prove, and the theorems that speak of it empty.
func varies(relation string, arity int) string {
	var arguments string
	for i := range arity {
		arguments += fmt.Sprintf(" x%d", i+1)
	}
	return fmt.Sprintf("(exists (w : %s)%s, %s%[2]s) /\\\n  (exists (w : %[1]s)%[2]s, ~ %[3]s%[2]s)", worldType, arguments, relation)
}

func appendNew[T comparable](list []T, element T) []T {
	if slices.Contains(list, element) {
		return list
	}
	return append(list, element)
}
