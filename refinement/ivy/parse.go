package ivy

import (
	"errors"
	"fmt"
	"slices"
	"unicode"
)

// formula is a formula or a term. Its head is an operator, a quantifier, or a name.
type formula struct {
	head     string
	operands []*formula
	// bound has the variables of a quantifier.
	bound []string
	// sorts has what is written after a colon: for a name, or for each variable of a quantifier.
	sorts []string
}

func isVariable(name string) bool { return unicode.IsUpper(rune(name[0])) }

// levels has the operators, from the loosest to the tightest, as Ivy 1.7 has them.
var levels = [][]string{{"->", "<->"}, {"|"}, {"&"}, {"~"}, {"=", "~=", "<", "<="}}

// parser keeps its first error, and from then on sees no more tokens.
type parser struct {
	tokens []string
	err    error
}

func parse(tokens []string) (*formula, error) {
	p := parser{tokens: tokens}
	whole := p.level(0)
	if len(p.tokens) > 0 {
		p.fail(fmt.Errorf("unexpected %q", p.tokens[0]))
	}
	return whole, p.err
}

// level refuses a chain of arrows or of comparisons, whose grouping a reader could mistake.
func (p *parser) level(depth int) *formula {
	switch {
	case depth == len(levels):
		return p.conditional()
	case levels[depth][0] != "~":
	case p.accept("~"):
		return &formula{head: "~", operands: []*formula{p.level(depth)}}
	default:
		return p.level(depth + 1)
	}
	left := p.level(depth + 1)
	for len(p.tokens) > 0 && slices.Contains(levels[depth], p.tokens[0]) {
		operator := p.next()
		left = binary(operator, left, p.level(depth+1))
		if operator != "&" && operator != "|" {
			p.refuse(levels[depth]...)
		}
	}
	return left
}

func binary(operator string, operands ...*formula) *formula {
	if operator == "<=" {
		return binary("|", binary("<", operands...), binary("=", operands...))
	}
	return &formula{head: operator, operands: operands}
}

// conditional reads "a if c else b", which binds more tightly than any operator.
func (p *parser) conditional() *formula {
	first := p.primary()
	if !p.accept("if") {
		return first
	}
	condition := p.level(0)
	p.expect("else")
	f := &formula{head: "if", operands: []*formula{condition, first, p.primary()}}
	p.refuse("if")
	return f
}

// refuse fails at once, or a quantifier would end here and leave the rest to the formula around it.
func (p *parser) refuse(operators ...string) {
	if len(p.tokens) > 0 && slices.Contains(operators, p.tokens[0]) {
		p.fail(fmt.Errorf("unexpected %q", p.tokens[0]))
	}
}

func (p *parser) primary() *formula {
	f := &formula{head: p.next()}
	switch {
	case f.head == "(":
		f = p.level(0)
		p.expect(")")
	case f.head == "forall" || f.head == "exists":
		for more := true; more; more = p.accept(",") {
			f.bound, f.sorts = append(f.bound, p.next()), append(f.sorts, p.annotation())
		}
		p.expect(".")
		f.operands = []*formula{p.level(0)}
	case !unicode.IsLetter(rune(f.head[0])):
		p.fail(fmt.Errorf("unexpected %q", f.head))
	case p.accept("("):
		for more := true; more; more = p.accept(",") {
			f.operands = append(f.operands, p.level(0))
		}
		p.expect(")")
	default:
		f.sorts = []string{p.annotation()}
	}
	return f
}

func (p *parser) annotation() (sort string) {
	if p.accept(":") {
		return p.next()
	}
	return ""
}

func (p *parser) next() string {
	if len(p.tokens) == 0 {
		p.fail(errors.New("the formula ends too soon"))
		return "false"
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *parser) accept(token string) bool {
	return len(p.tokens) > 0 && p.tokens[0] == token && p.next() == token
}

func (p *parser) expect(token string) {
	if found := p.next(); found != token {
		p.fail(fmt.Errorf("expected %q, not %q", token, found))
	}
}

func (p *parser) fail(err error) {
	if p.tokens = nil; p.err == nil {
		p.err = err
	}
}

// free lists the variables that no quantifier binds, in order of appearance.
func (f *formula) free() (variables []string) {
	if isVariable(f.head) {
		return []string{f.head}
	}
	for _, operand := range f.operands {
		for _, variable := range operand.free() {
			if !slices.Contains(variables, variable) && !slices.Contains(f.bound, variable) {
				variables = append(variables, variable)
			}
		}
	}
	return variables
}

func (f *formula) conjuncts() []*formula {
	if f.head != "&" {
		return []*formula{f}
	}
	return append(f.operands[0].conjuncts(), f.operands[1].conjuncts()...)
}
