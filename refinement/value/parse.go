package value

import (
	"fmt"
	"strconv"
	"strings"
)

// Parse reads a value as TLC prints it.
func Parse(text string) (Value, error) {
	p := parser{rest: text}
	parsed := p.value()
	return parsed, p.finish()
}

// ParseState reads a state as TLC prints it: /\ x = 1 /\ y = 2.
func ParseState(text string) (Fields, error) {
	p, state := parser{rest: text}, Fields{}
	for p.take(`/\`) || len(state) == 0 {
		name := p.word()
		p.expect("=")
		state[name] = p.value()
	}
	return state, p.finish()
}

// parts is the next level down in a value. A tuple has both a graph and elements.
type parts struct {
	elements []Value
	graph    map[Value]Value
}

func (v Value) parts() parts {
	p := parser{rest: string(v)}
	whole, inside := p.compound()
	if strings.HasPrefix(string(whole), "<<") {
		inside.graph = map[Value]Value{}
		for i, element := range inside.elements {
			inside.graph[Int(i+1)] = element
		}
	}
	return inside
}

// parser keeps its first error, and from there on finds no more text.
type parser struct {
	rest string
	err  error
}

func (p *parser) value() Value {
	whole, _ := p.compound()
	return whole
}

func (p *parser) compound() (whole Value, inside parts) {
	element := func() { inside.elements = append(inside.elements, p.value()) }
	switch {
	case p.take("{"):
		p.list(element, ",", "}")
		return Set(inside.elements...), inside
	case p.take("<<"):
		p.list(element, ",", ">>")
		return Tuple(inside.elements...), inside
	case p.take("["):
		fields := Fields{}
		inside.graph = map[Value]Value{}
		p.list(func() {
			name := p.word()
			p.expect("|->")
			fields[name] = p.value()
			inside.graph[Value(`"`+name+`"`)] = fields[name]
		}, ",", "]")
		return Record(fields), inside
	case p.take("("):
		inside.graph = map[Value]Value{}
		p.list(func() {
			key := p.value()
			p.expect(":>")
			inside.graph[key] = p.value()
		}, "@@", ")")
		return Function(inside.graph), inside
	}
	if quoted, err := strconv.QuotedPrefix(p.rest); err == nil {
		p.rest = p.rest[len(quoted):]
		return Value(quoted), inside
	}
	word := p.word()
	if !p.take("..") {
		return Value(word), inside
	}
	for n, last := p.number(word), p.number(p.word()); n <= last && p.err == nil; n++ {
		inside.elements = append(inside.elements, Int(n))
	}
	return Set(inside.elements...), inside
}

func (p *parser) list(item func(), separator, end string) {
	if p.take(end) {
		return
	}
	for item(); p.take(separator); {
		item()
	}
	p.expect(end)
}

// word is a name or a number.
func (p *parser) word() (word string) {
	p.take("")
	end := strings.IndexFunc(p.rest, func(r rune) bool {
		return r != '_' && r != '-' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	})
	if end < 0 {
		end = len(p.rest)
	}
	if end == 0 {
		p.fail("a value or a name")
	}
	word, p.rest = p.rest[:end], p.rest[end:]
	return word
}

func (p *parser) number(word string) int {
	number, err := strconv.Atoi(word)
	if err != nil {
		p.fail("numbers around ..")
	}
	return number
}

// take skips white space, and then the token if it is next.
func (p *parser) take(token string) (taken bool) {
	for len(p.rest) > 0 && p.rest[0] <= ' ' {
		p.rest = p.rest[1:]
	}
	p.rest, taken = strings.CutPrefix(p.rest, token)
	return taken
}

func (p *parser) expect(token string) {
	if !p.take(token) {
		p.fail(token)
	}
}

func (p *parser) fail(wanted string) {
	if p.err == nil {
		p.err = fmt.Errorf("not a TLA+ value: expected %s before %.40q", wanted, p.rest)
	}
	p.rest = ""
}

func (p *parser) finish() error {
	if p.take(""); p.rest != "" {
		p.fail("the end")
	}
	return p.err
}
