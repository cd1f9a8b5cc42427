// Package ivy ties the Ivy models to the Go machines.
//
// A [State] is an interpretation of a model's symbols. It evaluates the model's
// invariants and theorems, which it parses from the .ivy files, so none is
// restated here. The tests drive the real machines under seeded faults, write
// what those hold into a State after every action, and check it.
//
// That shows that the proofs speak of the states which the code reaches. It does
// not show that each Go step is a step of the Ivy model: package refinement does
// that for TLA+.
package ivy

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// An element of any sort is a number below 1<<elementBits: false and true are 0
// and 1, and the values of an enumeration count from 0.
const elementBits = 12

// table is a relation or a function. What was never set is false, or element 0.
type table struct {
	arity   int
	values  map[uint64]int
	written bool
}

// State holds a table for each symbol of a model. Its methods panic on a name
// that the model does not declare, since that is a mistake in the mapping.
type State struct {
	model   *source.Model
	tables  map[string]*table
	domains map[string]*[]int
	// read has the symbols that some formula mentions.
	read map[string]bool
	// rules has the invariants, and the assertions that were asked for.
	rules      map[string]*rule
	invariants []*rule
}

// NewState parses a model's invariants, and returns a state in which nothing holds.
func NewState(model *source.Model) (*State, error) {
	s := &State{model: model, tables: map[string]*table{}, domains: map[string]*[]int{"bool": {0, 1}}, read: map[string]bool{}, rules: map[string]*rule{}}
	for sort, values := range model.Sorts {
		s.domains[sort] = new(Count(len(values)))
	}
	for _, symbol := range model.Symbols {
		if symbol.Definition == nil {
			s.tables[symbol.Name] = &table{arity: len(symbol.Parameters), values: map[uint64]int{}}
		}
	}
	for _, clause := range model.Clauses {
		if clause.Keyword == "invariant" {
			invariant, err := s.rule(clause.Name)
			if err != nil {
				return nil, err
			}
			s.invariants = append(s.invariants, invariant)
		}
	}
	return s, nil
}

// Count lists the elements 0 to n-1.
func Count(n int) []int {
	elements := make([]int, n)
	for i := range elements {
		elements[i] = i
	}
	return elements
}

// Reset forgets the tables for a new run, and keeps the record for [State.Idle].
func (s *State) Reset() {
	for _, table := range s.tables {
		clear(table.values)
	}
}

// Range says which elements of a sort the quantifiers visit.
func (s *State) Range(sort string, elements ...int) { *s.domains[sort] = elements }

// Constant returns the element for a value of an enumeration.
func (s *State) Constant(name string) int {
	element, found := s.constant(name)
	if !found {
		panic("the model has no constant " + name)
	}
	return element
}

func (s *State) constant(name string) (element int, found bool) {
	for _, values := range s.model.Sorts {
		if i := slices.Index(values, name); i >= 0 {
			return i, true
		}
	}
	element = slices.Index([]string{"false", "true"}, name)
	return element, element >= 0
}

// Put is name(arguments) := element.
func (s *State) Put(name string, element int, arguments ...int) {
	table := s.table(name, arguments)
	if table.written = true; element == 0 {
		delete(table.values, key(arguments))
	} else {
		table.values[key(arguments)] = element
	}
}

// Set is Put for a relation.
func (s *State) Set(name string, holds bool, arguments ...int) {
	s.Put(name, element(holds), arguments...)
}

// Add makes a relation hold if the condition does, and otherwise leaves it.
func (s *State) Add(name string, condition bool, arguments ...int) {
	s.Set(name, condition || s.Holds(name, arguments...), arguments...)
}

// Get reads a function.
func (s *State) Get(name string, arguments ...int) int {
	return s.table(name, arguments).values[key(arguments)]
}

// Holds reads a relation.
func (s *State) Holds(name string, arguments ...int) bool { return s.Get(name, arguments...) != 0 }

func (s *State) table(name string, arguments []int) *table {
	table := s.tables[name]
	if table == nil || table.arity != len(arguments) {
		panic(fmt.Sprintf("the model has no %s of %d arguments", name, len(arguments)))
	}
	return table
}

// Check returns a [Violation] of the first invariant that does not hold.
func (s *State) Check() error {
	for _, invariant := range s.invariants {
		if err := invariant.check(); err != nil {
			return err
		}
	}
	return nil
}

// Assert evaluates a named assertion, with these arguments for its action.
func (s *State) Assert(name string, arguments ...int) error {
	assertion, err := s.rule(name)
	if err != nil {
		return err
	}
	return assertion.check(arguments...)
}

// Idle lists what the checks so far say nothing about: each part of a formula
// whose premises never held, and each symbol that was read and never written.
func (s *State) Idle() (idle []string) {
	for name := range s.read {
		if !s.tables[name].written {
			idle = append(idle, name+" is not mapped")
		}
	}
	for name, rule := range s.rules {
		for i, part := range rule.parts {
			if !part.applied {
				idle = append(idle, fmt.Sprintf("part %d of %s never applied", i+1, name))
			}
		}
	}
	slices.Sort(idle)
	return idle
}

func key(arguments []int) (key uint64) {
	for _, argument := range arguments {
		if argument>>elementBits != 0 {
			panic(fmt.Sprintf("the element %d does not fit in %d bits", argument, elementBits))
		}
		key = key<<elementBits | uint64(argument)
	}
	return key
}

func element(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
