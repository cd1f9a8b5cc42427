package ivy

import (
	"fmt"
	"maps"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// term evaluates a formula or a term in the present state.
type term func() int

// variable gets its sort from the first symbol that it is an argument of.
type variable struct {
	sort  string
	value int
}

// compiler turns the formulas of one declaration into terms. It keeps its first error.
type compiler struct {
	state     *State
	place     source.Place
	variables map[string]*variable
	err       *error
}

var comparisons = map[string]func(a, b int) bool{
	"=":   func(a, b int) bool { return a == b },
	"<->": func(a, b int) bool { return a == b },
	"~=":  func(a, b int) bool { return a != b },
	"<":   func(a, b int) bool { return a < b },
}

// with returns a compiler that has new variables in scope.
func (c compiler) with(names ...string) (compiler, []*variable) {
	outer := c.variables
	c.variables = map[string]*variable{}
	maps.Copy(c.variables, outer)
	var variables []*variable
	for _, name := range names {
		c.variables[name] = &variable{}
		variables = append(variables, c.variables[name])
	}
	return c, variables
}

func (c compiler) withParameters(parameters []source.Parameter) (compiler, []*variable) {
	var variables []*variable
	for _, parameter := range parameters {
		var added []*variable
		c, added = c.with(parameter.Name)
		added[0].sort = parameter.Sort
		variables = append(variables, added[0])
	}
	return c, variables
}

func (c compiler) fail(format string, arguments ...any) term {
	if *c.err == nil {
		*c.err = fmt.Errorf("%v: %w", c.place, fmt.Errorf(format, arguments...))
	}
	return nil
}

func (c compiler) compile(f *formula) term {
	if f.bound != nil {
		return c.quantifier(f)
	}
	var operands []term
	for _, operand := range f.operands {
		operands = append(operands, c.compile(operand))
	}
	if compare := comparisons[f.head]; compare != nil {
		return func() int { return element(compare(operands[0](), operands[1]())) }
	}
	switch f.head {
	case "~":
		return func() int { return 1 - operands[0]() }
	case "&":
		return func() int { return element(operands[0]() == 1 && operands[1]() == 1) }
	case "|":
		return func() int { return element(operands[0]() == 1 || operands[1]() == 1) }
	case "->":
		return func() int { return element(operands[0]() == 0 || operands[1]() == 1) }
	}
	return c.name(f, operands)
}

func (c compiler) quantifier(f *formula) term {
	inner, variables := c.with(f.bound...)
	body := inner.compile(f.operands[0])
	// One case decides: a true one for exists, and a false one for forall.
	decisive := element(f.head == "exists")
	found := func() bool { return body() == decisive }
	for i, variable := range variables {
		found = inner.some(f.bound[i], variable, found)
	}
	return func() int { return element(found() == (f.head == "exists")) }
}

// some searches a variable's sort for a value that makes found true, and leaves it there.
func (c compiler) some(name string, v *variable, found func() bool) func() bool {
	domain := c.state.domains[v.sort]
	if domain == nil {
		c.fail("the sort of %s is not known", name)
	}
	return func() bool {
		for _, v.value = range *domain {
			if found() {
				return true
			}
		}
		return false
	}
}

func (c compiler) name(f *formula, operands []term) term {
	if v := c.variables[f.head]; v != nil {
		return func() int { return v.value }
	}
	if symbol := c.state.model.Symbol(f.head, c.place); symbol != nil {
		return c.apply(*symbol, f, operands)
	}
	if value, found := c.state.constant(f.head); found {
		return func() int { return value }
	}
	return c.fail("%s is not declared", f.head)
}

func (c compiler) apply(symbol source.Symbol, f *formula, operands []term) term {
	if len(operands) != len(symbol.Parameters) {
		return c.fail("%s takes %d arguments", symbol.Name, len(symbol.Parameters))
	}
	for i, operand := range f.operands {
		if v := c.variables[operand.head]; v != nil {
			v.sort = symbol.Parameters[i].Sort
		}
	}
	if symbol.Definition != nil {
		return c.expand(symbol, operands)
	}
	c.state.read[symbol.Name] = true
	values, arguments := c.state.tables[symbol.Name].values, make([]int, len(operands))
	return func() int {
		for i, operand := range operands {
			arguments[i] = operand()
		}
		return values[key(arguments)]
	}
}

// expand evaluates a defined symbol from its definition in the model.
func (c compiler) expand(symbol source.Symbol, operands []term) term {
	inner, parameters := compiler{state: c.state, place: symbol.Place, err: c.err}.withParameters(symbol.Parameters)
	definition, err := parse(symbol.Definition)
	if err != nil {
		return inner.fail("%w", err)
	}
	body := inner.compile(definition)
	return func() int {
		for i, operand := range operands {
			parameters[i].value = operand()
		}
		return body()
	}
}
