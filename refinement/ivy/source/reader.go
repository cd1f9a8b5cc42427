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
		before after export interpret invariant axiom`)
	// refused are the words that would switch a check off, or state something that has no name here.
	refused = strings.Fields(`attribute trusted extract delegate import property conjecture schema theorem
		definition assert proof unprovable explicit temporal module instantiate instance implement around`)

	word = regexp.MustCompile(`[\w.]*\w|<->|->|:=|~=|\S`)
)

type token struct {
	text string
	line int
}

type reader struct {
	folder   fs.FS
	model    *Model
	included map[string]bool
}

// file is the state of reading one file.
type file struct {
	*reader
	name   string
	tokens []token
	// object is the one that is open, and depth counts the open braces.
	object     string
	depth      int
	parameters []Parameter
}

func (r *reader) include(name string) error {
	if r.included[name] {
		return nil
	}
	r.included[name] = true
	content, err := fs.ReadFile(r.folder, name)
	if err != nil {
		return err
	}
	f := file{reader: r, name: name}
	for i, line := range strings.Split(string(content), "\n") {
		code, _, _ := strings.Cut(line, "#")
		for _, text := range word.FindAllString(code, -1) {
			if slices.Contains(refused, text) {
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
	switch keyword := f.next(); keyword {
	case "include":
		return f.include(f.next() + ".ivy")
	case "type":
		name := f.next()
		model.Sorts[name] = nil
		if f.accept("=") && f.accept("{") {
			model.Sorts[name] = f.names()
			f.accept("}")
		}
	case "relation", "function", "individual", "destructor":
		model.Symbols = append(model.Symbols, f.symbol(keyword, place))
	case "object", "isolate":
		return f.scope(keyword)
	case "action":
		model.Actions = append(model.Actions, place.Qualify(f.next()))
		f.parameters = f.signature()
	case "before", "after":
		f.parameters = nil
	case "export":
		model.Exports = append(model.Exports, f.next())
	case "interpret":
		model.Interpreted = append(model.Interpreted, f.next())
	case "invariant", "require", "ensure", "axiom", "assume":
		return f.clause(keyword, place)
	case "{":
		f.depth++
	case "}":
		if f.depth--; f.depth == 0 {
			f.object = ""
		}
	}
	return nil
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
	f.accept("=")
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
	clause.Formula = f.formula()
	if keyword != "invariant" && keyword != "axiom" {
		clause.Parameters = f.parameters
	}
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
	f.tokens = f.tokens[min(1, len(f.tokens)):]
	return text
}

func (f *file) accept(text string) bool {
	return f.peek() == text && f.next() == text
}
