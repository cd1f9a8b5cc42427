package source

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// body is the state of reading an action. The reader follows no statements. It only
// learns which names are local, which of those are fresh, and what is assigned to.
type body struct {
	action string
	// blocks has the locals of each open brace.
	blocks [][]Local
	// opening says that the next brace belongs to an action, and pending has the locals that it brings.
	opening bool
	pending []Local
	// statement has the tokens of the present one, so far.
	statement []string
}

type assignment struct {
	Place
	name string
}

func (f *file) header(place Place) {
	name := place.Qualify(f.next())
	f.model.Actions = append(f.model.Actions, name)
	var locals []Local
	f.parameters, locals = f.parametersAndResults()
	f.headers[name] = locals
	f.body = body{action: name, opening: true, pending: slices.Clone(locals)}
}

// mixin reads the start of a `before` or an `after`, which sees its action's parameters and results.
func (f *file) mixin(keyword string, place Place) error {
	name := f.actionNamed(f.next(), place)
	inherited, found := f.headers[name]
	if !found && name != "init" {
		return fmt.Errorf("the action %s has to be declared first", name)
	}
	if keyword == "before" {
		f.preceded = append(f.preceded, name)
	}
	_, own := f.parametersAndResults()
	f.parameters, f.body = nil, body{action: name, opening: true, pending: slices.Concat(inherited, own)}
	for i := range f.pending {
		f.pending[i].Fresh = false
	}
	return nil
}

func (f *file) actionNamed(name string, place Place) string {
	if _, found := f.headers[place.Qualify(name)]; found {
		return place.Qualify(name)
	}
	return name
}

func (f *file) parametersAndResults() (parameters []Parameter, locals []Local) {
	parameters = f.signature()
	for _, parameter := range parameters {
		locals = append(locals, Local{Name: parameter.Name, Sort: parameter.Sort})
	}
	if f.accept("returns") {
		for _, result := range f.signature() {
			given := slices.ContainsFunc(parameters, func(p Parameter) bool { return p.Name == result.Name })
			locals = append(locals, Local{Name: result.Name, Sort: result.Sort, Fresh: !given, result: true})
		}
	}
	return parameters, locals
}

func (f *file) local() {
	local := Local{Name: f.next(), Parameters: f.signature()}
	if f.accept(":") {
		local.Sort = f.next()
	}
	local.Fresh = !f.accept(":=")
	last := len(f.blocks) - 1
	f.blocks[last] = append(f.blocks[last], local)
}

// some reads the variables of an `if some`, which belong to the block that follows.
func (f *file) some() {
	for more := len(f.blocks) > 0; more; more = f.accept(",") {
		local := Local{Name: f.next()}
		if f.accept(":") {
			local.Sort = f.next()
		}
		f.pending = append(f.pending, local)
	}
}

func (b *body) open() {
	if b.opening || len(b.blocks) > 0 {
		b.blocks, b.opening, b.pending = append(b.blocks, b.pending), false, nil
	}
}

func (b *body) close() { b.blocks = b.blocks[:max(0, len(b.blocks)-1)] }

// pass notes a token. Any mention of a local ends its freshness.
func (b *body) pass(text string) {
	if b.statement = append(b.statement, text); text == ";" || text == "{" || text == "}" {
		b.statement = nil
	}
	name, _, _ := strings.Cut(text, ".")
	for _, block := range b.blocks {
		for i := range block {
			block[i].Fresh = block[i].Fresh && block[i].Name != name
		}
	}
}

func (b *body) locals() []Local { return slices.Concat(b.blocks...) }

// assign notes the targets of "f(x) := ", "call a, b := " or "(a, b) := ".
func (f *file) assign(place Place) {
	depth := 0
	for i, text := range f.statement {
		isLocal := slices.ContainsFunc(f.locals(), func(l Local) bool { return l.Name == text })
		switch {
		case text == "(" && i > 0 && f.statement[i-1] != "call":
			depth++
		case text == ")":
			depth--
		case depth == 0 && text != "call" && !isLocal && (text[0] == '_' || unicode.IsLetter(rune(text[0]))):
			f.assignments = append(f.assignments, assignment{place, text})
		}
	}
}

func (r *reader) markMutable() error {
	for _, assigned := range r.assignments {
		symbol := r.model.Symbol(assigned.name, assigned.Place)
		if symbol == nil {
			return fmt.Errorf("%s:%d: %s is assigned to, but is not declared", assigned.File, assigned.Line, assigned.name)
		}
		symbol.Mutable = true
	}
	return nil
}

// spoilResults allows for a `before`, which may have read or set the results of its action.
func (r *reader) spoilResults() {
	for _, clause := range r.model.Clauses {
		for i, local := range clause.Locals {
			if local.result && slices.Contains(r.preceded, clause.Action) {
				clause.Locals[i].Fresh = false
			}
		}
	}
}
