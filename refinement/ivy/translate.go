package ivy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

var connectives = map[string]string{"&": `/\`, "|": `\/`, "->": "->", "<->": "<->"}

// unknown is the sort of a term. Terms that must have one sort are joined, until one of them names it.
type unknown struct {
	name   string
	joined *unknown
}

func (u *unknown) root() *unknown {
	if u.joined == nil {
		return u
	}
	return u.joined.root()
}

// phrase is a formula or a term in Coq. Its text can be asked for only once all sorts are known.
type phrase struct {
	sort *unknown
	text func() string
	// isProp tells a formula from a term, which may be a bool.
	isProp bool
}

func (p phrase) prop() string {
	if p.isProp {
		return p.text()
	}
	return "(is_true " + p.text() + ")"
}

func proposition(text func() string) phrase { return phrase{&unknown{name: "bool"}, text, true} }

// binder is something that a statement quantifies over. Its Coq name ends with a prime, which no
// name in Ivy or in the meanings has, and a symbol's with two, so that a local cannot hide it.
type binder struct {
	name       string
	parameters []source.Parameter
	sort       *unknown
	fresh      bool
}

// translation turns one assumption into Coq. It keeps its first error.
type translation struct {
	*reading
	// open has the locals and the symbols that may be anything, in order of appearance.
	open      []*binder
	expanding []string
	err       error
}

// scope is where a formula stands.
type scope struct {
	place     source.Place
	variables map[string]*binder
	locals    []source.Local
}

// translate gives the statement that an assumption holds wherever it stands: in every state, and
// for all values of the locals. Only an assumption named …_exists chooses a value, that of the
// first fresh local that it mentions. It then says that there is one to choose.
func (r *reading) translate(clause source.Clause) (string, error) {
	whole, err := parse(clause.Formula)
	if err != nil {
		return "", err
	}
	t := translation{reading: r}
	if free := whole.free(); free != nil {
		whole = &formula{head: "forall", bound: free, sorts: make([]string, len(free)), operands: []*formula{whole}}
	}
	body := t.formula(whole, scope{place: clause.Place, locals: clause.Locals})
	if t.err != nil {
		return "", t.err
	}
	text := body.prop()
	if i := slices.IndexFunc(t.open, func(b *binder) bool { return b.fresh }); i >= 0 && strings.HasSuffix(clause.Name, "_exists") {
		text = t.bind("exists", t.open[i:i+1], text)
		t.open = slices.Delete(t.open, i, i+1)
	}
	text = t.bind("forall", t.open, text)
	return text, t.err
}

func (t *translation) fail(format string, arguments ...any) phrase {
	t.keep("", fmt.Errorf(format, arguments...))
	return phrase{sort: &unknown{}}
}

func (t *translation) keep(text string, err error) string {
	if t.err == nil {
		t.err = err
	}
	return text
}

func (t *translation) join(a, b *unknown) {
	switch a, b = a.root(), b.root(); {
	case a == b:
	case a.name == "":
		a.joined = b
	case b.name == "":
		b.joined = a
	case a.name != b.name:
		t.fail("a %s stands where a %s is expected", a.name, b.name)
	}
}

func (t *translation) bind(quantifier string, binders []*binder, body string) string {
	if len(binders) == 0 {
		return body
	}
	var declared []string
	for _, b := range binders {
		if b.sort.root().name == "" {
			t.fail("the sort of %s is not known", strings.TrimRight(b.name, "'"))
		}
		declared = append(declared, fmt.Sprintf("(%s : %s)", b.name, t.keep(t.arrow(b.parameters, b.sort.root().name, "bool"))))
	}
	separator := ","
	if quantifier == "fun" {
		separator = " =>"
	}
	return fmt.Sprintf("(%s %s%s\n    %s)", quantifier, strings.Join(declared, " "), separator, body)
}

func (t *translation) formula(f *formula, at scope) phrase {
	p := t.phrase(f, at)
	t.join(p.sort, &unknown{name: "bool"})
	return p
}

func (t *translation) phrase(f *formula, at scope) phrase {
	switch f.head {
	case "forall", "exists":
		inner, binders := at.with(f.bound, f.sorts)
		body := t.formula(f.operands[0], inner)
		return proposition(func() string { return t.bind(f.head, binders, body.prop()) })
	case "~":
		a := t.formula(f.operands[0], at)
		return proposition(func() string { return "(~ " + a.prop() + ")" })
	case "&", "|", "->", "<->":
		a, b := t.formula(f.operands[0], at), t.formula(f.operands[1], at)
		return proposition(func() string { return fmt.Sprintf("(%s %s %s)", a.prop(), connectives[f.head], b.prop()) })
	case "if":
		c, a, b := t.formula(f.operands[0], at), t.formula(f.operands[1], at), t.formula(f.operands[2], at)
		return proposition(func() string { return fmt.Sprintf(`(%s /\ %s \/ ~ %[1]s /\ %[3]s)`, c.prop(), a.prop(), b.prop()) })
	case "~=":
		return t.phrase(&formula{head: "~", operands: []*formula{binary("=", f.operands...)}}, at)
	case "=", "<":
		a, b := t.phrase(f.operands[0], at), t.phrase(f.operands[1], at)
		t.join(a.sort, b.sort)
		return proposition(func() string { return t.comparison(f.head, a, b) })
	}
	named := t.name(f, at)
	for _, sort := range f.sorts {
		t.join(named.sort, &unknown{name: sort})
	}
	return named
}

func (at scope) with(names, sorts []string) (inner scope, binders []*binder) {
	variables := map[string]*binder{}
	maps.Copy(variables, at.variables)
	for i, name := range names {
		variables[name] = &binder{name: name + "'", sort: &unknown{name: sorts[i]}}
		binders = append(binders, variables[name])
	}
	at.variables = variables
	return at, binders
}

func (t *translation) comparison(operator string, a, b phrase) string {
	switch sort := a.sort.root().name; {
	case sort == "":
		t.fail("the sort of %s is not known", strings.TrimRight(a.text(), "'"))
		return ""
	case operator == "<":
		return fmt.Sprintf("(%s %s %s)", t.keep(t.order(sort)), a.text(), b.text())
	case sort == "bool":
		return fmt.Sprintf("(%s <-> %s)", a.prop(), b.prop())
	}
	return fmt.Sprintf("(%s = %s)", a.text(), b.text())
}

// name looks a name up as Ivy does, from the inside out.
func (t *translation) name(f *formula, at scope) phrase {
	if variable := at.variables[f.head]; variable != nil {
		return t.applyBinder(variable, f, at)
	}
	for _, local := range slices.Backward(at.locals) {
		if local.Name == f.head {
			return t.applyBinder(t.leaveOpen(binder{local.Name + "'", local.Parameters, &unknown{name: local.Sort}, local.Fresh}), f, at)
		}
	}
	if slices.Contains(t.model.Actions, at.place.Qualify(f.head)) {
		return t.fail("%s is an action, which an assumption may not call", f.head)
	}
	if symbol := t.model.Symbol(f.head, at.place); symbol != nil {
		return t.symbol(*symbol, f, at)
	}
	if text, sort := t.value(f.head); sort != "" {
		return t.apply(phrase{sort: &unknown{name: sort}, text: func() string { return text }}, nil, f, at)
	}
	return t.fail("%s is not declared", f.head)
}

// symbol gives a meaning only to what never changes and has no definition.
func (t *translation) symbol(symbol source.Symbol, f *formula, at scope) phrase {
	if symbol.Definition != nil {
		return t.apply(t.expand(symbol), symbol.Parameters, f, at)
	}
	if symbol.Mutable || t.isArbitrary(symbol) {
		name := strings.ReplaceAll(symbol.Name, ".", "'") + "''"
		return t.applyBinder(t.leaveOpen(binder{name: name, parameters: symbol.Parameters, sort: &unknown{name: symbol.Sort}}), f, at)
	}
	text := t.keep(t.meaning(symbol))
	return t.apply(phrase{&unknown{name: symbol.Sort}, func() string { return text }, symbol.Sort == "bool"}, symbol.Parameters, f, at)
}

func (t *translation) leaveOpen(b binder) *binder {
	if i := slices.IndexFunc(t.open, func(other *binder) bool { return other.name == b.name }); i >= 0 {
		return t.open[i]
	}
	t.open = append(t.open, &b)
	return &b
}

func (t *translation) expand(symbol source.Symbol) phrase {
	definition, err := parse(symbol.Definition)
	if err != nil {
		return t.fail("the definition of %s: %w", symbol.Name, err)
	}
	if symbol.Mutable || slices.Contains(t.expanding, symbol.Name) {
		return t.fail("the definition of %s is circular, or is assigned to", symbol.Name)
	}
	var names, sorts []string
	for _, parameter := range symbol.Parameters {
		names, sorts = append(names, parameter.Name), append(sorts, parameter.Sort)
	}
	inner, binders := scope{place: symbol.Place}.with(names, sorts)
	t.expanding = append(t.expanding, symbol.Name)
	body := t.phrase(definition, inner)
	t.expanding = t.expanding[:len(t.expanding)-1]
	t.join(body.sort, &unknown{name: symbol.Sort})
	return phrase{body.sort, func() string { return t.bind("fun", binders, body.text()) }, body.isProp}
}

func (t *translation) applyBinder(b *binder, f *formula, at scope) phrase {
	return t.apply(phrase{sort: b.sort, text: func() string { return b.name }}, b.parameters, f, at)
}

func (t *translation) apply(head phrase, parameters []source.Parameter, f *formula, at scope) phrase {
	if len(f.operands) != len(parameters) {
		return t.fail("%s takes %d arguments", f.head, len(parameters))
	}
	applied := head
	var arguments []phrase
	for i, operand := range f.operands {
		argument := t.phrase(operand, at)
		if t.join(argument.sort, &unknown{name: parameters[i].Sort}); argument.isProp {
			return t.fail("%s is given a formula: put it in a local first", f.head)
		}
		arguments = append(arguments, argument)
		applied.text = func() string { return application(head, arguments) }
	}
	return applied
}

func application(head phrase, arguments []phrase) string {
	words := []string{head.text()}
	for _, argument := range arguments {
		words = append(words, argument.text())
	}
	return "(" + strings.Join(words, " ") + ")"
}
