package source

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
)

var (
	// starters are the words that begin a declaration, and so end the formula before it.
	starters = strings.Fields(`include type relation function individual destructor object isolate action
		before after export interpret invariant axiom assume var finite temporal property proof definition`)
	// refused are the words that would switch a check off, or state something that has no name here.
	refused = strings.Fields(`attribute trusted extract delegate import conjecture schema theorem
		assert unprovable explicit module instantiate instance implement around`)
	// unread are the words with which Ivy would add axioms of its own, or bind or change a name unseen by this reader.
	unread = strings.Fields(`struct destructor constructor variant alias macro derived method mixin local let for while
		using private specification implementation global common class subclass process autoinstance thunk parameter
		named scenario update requires ensures modifies <<< "`)

	word = regexp.MustCompile(`[\w.]*\w|<<<|<->|->|:=|~=|<=|\S`)
	// Older versions group formulas otherwise. Ivy also ends a comment at a carriage return.
	misread = regexp.MustCompile(`^\s*#lang\s*ivy(1\.[0-6]\b|\s)|\r`)
)

type token struct {
	text string
	line int
}

type reader struct {
	folder   fs.FS
	model    *Model
	included map[string]bool
	// headers has the parameters and the results of each action.
	headers map[string][]Local
	// assignments has each name, other than a local one, that stands to the left of a :=.
	assignments []assignment
	// preceded has the actions that have a `before`.
	preceded []string
}

// file is the state of reading one file.
type file struct {
	*reader
	name   string
	tokens []token
	// lastLine is that of the token that was read last.
	lastLine int
	// object is the one that is open, and depth counts the open braces.
	object     string
	depth      int
	parameters []Parameter
	body
}

func (r *reader) include(name string) error {
	if r.included[name] {
		return nil
	}
	if r.included[name] = true; len(r.included) > 1 {
		r.model.Included = append(r.model.Included, name)
	}
	content, err := fs.ReadFile(r.folder, name)
	if err != nil {
		return err
	}
	if found := misread.Find(content); found != nil {
		return fmt.Errorf("%s: these models may not use %q", name, found)
	}
	f := file{reader: r, name: name}
	for i, line := range strings.Split(string(content), "\n") {
		code, _, _ := strings.Cut(line, "#")
		for _, text := range word.FindAllString(code, -1) {
			if slices.Contains(refused, text) || slices.Contains(unread, text) {
				return fmt.Errorf("%s:%d: these models may not use %q", name, i+1, text)
			}
			f.tokens = append(f.tokens, token{text, i + 1})
		}
	}
	for len(f.tokens) > 0 {
		line := f.tokens[0].line
		if err := f.declaration(Place{File: name, Line: line, Object: f.object}); err != nil {
			return fmt.Errorf("%s:%d: %w", name, line, err)
		}
	}
	return nil
}

// declaration reads one declaration, or passes over one token of an action's body.
func (f *file) declaration(place Place) error {
	model := f.model
	keyword := f.next()
	if f.depth > 0 && slices.Contains([]string{"include", "type", "finite"}, keyword) {
		return fmt.Errorf("%q may not stand inside an object", keyword)
	}
	switch keyword {
	case "include":
		return f.include(f.next() + ".ivy")
	case "type", "finite":
		return f.sort(keyword, place)
	case "relation", "function", "individual", "var":
		return f.declare(keyword, place)
	case "object", "isolate":
		return f.scope(keyword)
	case "action":
		f.header(place)
	case "before", "after":
		return f.mixin(keyword, place)
	case "export":
		f.export(place)
	case "interpret":
		model.Interpreted = append(model.Interpreted, f.next())
	case "invariant", "require", "ensure", "axiom", "assume":
		return f.clause(keyword, place)
	case "temporal":
		return f.liveness(place)
	case "property", "proof", "definition", "tactic":
		return fmt.Errorf("these models may not use %q, but in a temporal property", keyword)
	case "some":
		f.some()
	case ":=":
		f.assign(place)
	case "{":
		f.depth++
		f.open()
	case "}":
		f.close()
		if f.depth--; f.depth == 0 {
			f.object = ""
		}
	}
	return nil
}

func (f *file) sort(keyword string, place Place) error {
	f.accept("type")
	name := f.next()
	f.model.Sorts[name], f.model.SortPlaces[name] = nil, place
	if keyword == "finite" {
		f.model.Finite = append(f.model.Finite, name)
	}
	if f.accept("=") && f.accept("{") {
		f.model.Sorts[name] = f.names()
		if !f.accept("}") || strings.Contains(f.model.Sorts[name][0], ".") {
			return fmt.Errorf("%s is not a plain enumeration", name)
		}
	}
	return nil
}

func (f *file) declare(keyword string, place Place) error {
	if len(f.blocks) > 0 {
		f.local()
	} else {
		f.model.Symbols = append(f.model.Symbols, f.symbol(keyword, place))
	}
	if f.peek() == "," {
		return errors.New("declare one symbol at a time")
	}
	return nil
}

func (f *file) export(place Place) {
	if f.accept("action") {
		f.header(place)
		f.model.Exports = append(f.model.Exports, f.action)
		return
	}
	f.model.Exports = append(f.model.Exports, f.actionNamed(f.next(), place))
}

func (f *file) symbol(keyword string, place Place) Symbol {
	symbol := Symbol{Place: place, Name: place.Qualify(f.next()), Parameters: f.signature()}
	if keyword == "relation" {
		symbol.Sort = "bool"
	} else if f.accept(":") {
		symbol.Sort = f.next()
	}
	if f.accept("=") {
		symbol.Definition = f.formula()
	}
	return symbol
}

func (f *file) scope(keyword string) error {
	if f.depth > 0 {
		return errors.New("objects may not nest")
	}
	name := f.next()
	if f.body = (body{}); !f.accept("=") {
		return errors.New("objects may not have parameters")
	}
	verified := []string{name}
	if f.peek() == "{" {
		f.object = name
	} else {
		verified = f.names()
	}
	if keyword == "isolate" {
		f.model.Isolates = append(f.model.Isolates, Isolate{Name: name, Verified: verified})
	}
	return nil
}

func (f *file) clause(keyword string, place Place) error {
	if !f.accept("[") {
		return fmt.Errorf("this %s has no name", keyword)
	}
	clause := Clause{Place: place, Keyword: keyword, Name: f.next()}
	f.accept("]")
	if keyword != "invariant" && keyword != "axiom" {
		clause.Parameters, clause.Action, clause.Locals = f.parameters, f.action, f.locals()
	}
	clause.Formula = f.formula()
	if earlier, taken := f.model.Clause(clause.Name); taken && (!clause.IsLemma() || !earlier.IsLemma()) {
		return fmt.Errorf("the name %s is taken, at %v", clause.Name, earlier.Place)
	}
	f.model.Clauses = append(f.model.Clauses, clause)
	return nil
}

func (f *file) signature() (parameters []Parameter) {
	for more := f.accept("("); more; more = f.next() == "," {
		name := f.next()
		f.accept(":")
		parameters = append(parameters, Parameter{name, f.next()})
	}
	return parameters
}

func (f *file) names() []string {
	names := []string{f.next()}
	for f.accept(",") {
		names = append(names, f.next())
	}
	return names
}

func (f *file) formula() (formula []string) {
	for next := f.peek(); next != "" && next != ";" && next != "}" && !slices.Contains(starters, next); next = f.peek() {
		formula = append(formula, f.next())
	}
	return formula
}

// peek gives the next token, which is empty at the end of the file.
func (f *file) peek() string {
	if len(f.tokens) == 0 {
		return ""
	}
	return f.tokens[0].text
}

func (f *file) next() string {
	text := f.peek()
	f.lastLine = f.line()
	f.tokens = f.tokens[min(1, len(f.tokens)):]
	f.pass(text)
	return text
}

func (f *file) accept(text string) bool {
	return f.peek() == text && f.next() == text
}
