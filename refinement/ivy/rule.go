package ivy

import (
	"fmt"
	"slices"
)

// Violation is a counterexample to an invariant or an assertion.
type Violation struct {
	Name string
	// Values gives the element of each free variable.
	Values map[string]int
}

func (v Violation) Error() string { return fmt.Sprintf("%s is false for %v", v.Name, v.Values) }

// rule is a clause, as parts that each say "these premises imply this conclusion".
// That lets a search stop at a false premise, and tells whether a part ever applied.
type rule struct {
	name       string
	parameters []*variable
	parts      []*part
}

type part struct {
	variables map[string]*variable
	// refuted searches for a counterexample, and leaves it in the variables.
	refuted func() bool
	applied bool
}

func (s *State) rule(name string) (*rule, error) {
	if known := s.rules[name]; known != nil {
		return known, nil
	}
	clause, found := s.model.Clause(name)
	if !found {
		return nil, fmt.Errorf("the model has no clause %s", name)
	}
	whole, err := parse(clause.Formula)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", clause.Place, err)
	}
	c, parameters := compiler{state: s, place: clause.Place, err: &err}.withParameters(clause.Parameters)
	c, _ = c.with(whole.free()...)
	r := &rule{name: name, parameters: parameters}
	// A variable may get its sort in another part than the one that needs it.
	c.compile(whole)
	r.split(c, nil, whole)
	if err != nil {
		return nil, err
	}
	s.rules[name] = r
	return r, nil
}

func (r *rule) split(c compiler, premises []*formula, conclusion *formula) {
	switch operands := conclusion.operands; conclusion.head {
	case "&":
		r.split(c, premises, operands[0])
		r.split(c, premises, operands[1])
	case "->":
		r.split(c, slices.Concat(premises, operands[0].conjuncts()), operands[1])
	default:
		p := &part{variables: map[string]*variable{}}
		p.refuted = p.search(c, append(slices.Clone(premises), conclusion))
		r.parts = append(r.parts, p)
	}
}

// search binds the variables of each formula in turn. The last is the conclusion.
func (p *part) search(c compiler, formulas []*formula) func() bool {
	fresh := slices.DeleteFunc(formulas[0].free(), func(name string) bool { return p.variables[name] != nil })
	for _, name := range fresh {
		p.variables[name] = c.variables[name]
	}
	first := c.compile(formulas[0])
	found := func() bool {
		p.applied = true
		return first() == 0
	}
	if len(formulas) > 1 {
		rest := p.search(c, formulas[1:])
		found = func() bool { return first() == 1 && rest() }
	}
	for _, name := range fresh {
		found = c.some(name, c.variables[name], found)
	}
	return found
}

func (r *rule) check(arguments ...int) error {
	if len(arguments) != len(r.parameters) {
		return fmt.Errorf("%s takes %d arguments", r.name, len(r.parameters))
	}
	for i, argument := range arguments {
		r.parameters[i].value = argument
	}
	for _, part := range r.parts {
		if part.refuted() {
			violation := Violation{Name: r.name, Values: map[string]int{}}
			for name, variable := range part.variables {
				violation.Values[name] = variable.value
			}
			return violation
		}
	}
	return nil
}
