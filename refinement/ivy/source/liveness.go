package source

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Liveness is a temporal theorem. The reader takes this one shape, with a line to each premise:
//
//	temporal property [name] forall X,Y.
//	    (premise) &
//	    (premise)
//	    -> (globally ((trigger) -> (eventually (goal))))
//	proof {
//	    tactic skolemizenp;
//	    tactic ranking with { definition work_... }
//	}
//
// The forall and the first tactic may be left out. No other tactic is allowed, so none can admit the goal.
type Liveness struct {
	Place
	Name     string
	Premises []Premise
	// Trigger and Goal are without their brackets.
	Trigger, Goal []string
	// Ranking is where Ivy reports what the proof has to show.
	Ranking Place
}

// Premise is an assumption of one theorem, such as fairness. Its formula is without its brackets.
type Premise struct {
	Line    int
	Formula []string
}

var errShape = errors.New("a temporal property must have the shape that source.Liveness describes")

func (f *file) liveness(place Place) (err error) {
	theorem := Liveness{Place: place}
	if !f.expect("property [") {
		return errShape
	}
	theorem.Name = f.next()
	if f.accept("]"); f.accept("forall") {
		f.names()
		f.accept(".")
	}
	if theorem.Premises, err = f.premises(); err != nil {
		return err
	}
	if !f.expect("-> ( globally (") {
		return errShape
	}
	if theorem.Trigger = f.group(); theorem.Trigger == nil || !f.expect("-> ( eventually") {
		return errShape
	}
	if theorem.Goal = f.group(); theorem.Goal == nil || !f.expect(") ) ) proof {") {
		return errShape
	}
	if theorem.Ranking, err = f.ranking(place); err != nil {
		return err
	}
	f.model.Liveness = append(f.model.Liveness, theorem)
	return nil
}

// premises demands a line for each, so that a control can strike one out.
func (f *file) premises() (premises []Premise, err error) {
	for more := true; more; {
		before, line := f.lastLine, f.line()
		formula := f.group()
		more = f.accept("&")
		if formula == nil || before == line || f.lastLine != line || f.line() == line {
			return nil, errors.New("each premise must stand in brackets, on a line of its own")
		}
		premises = append(premises, Premise{line, formula})
	}
	return premises, nil
}

func (f *file) ranking(place Place) (Place, error) {
	f.expect("tactic skolemizenp ;")
	if place.Line = f.line(); !f.expect("tactic ranking with {") {
		return place, errShape
	}
	for f.accept("definition") {
		if name := f.next(); !strings.HasPrefix(name, "work_") {
			return place, fmt.Errorf("a ranking may not define %s", name)
		}
		// A definition in terms of itself could be a contradiction.
		if slices.ContainsFunc(f.formula(), func(text string) bool { return strings.HasPrefix(text, "work_") }) {
			return place, errors.New("a ranking's definitions may not use each other")
		}
	}
	if !f.expect("} }") {
		return place, errShape
	}
	return place, nil
}

// expect reads some tokens, if they all come next.
func (f *file) expect(texts string) bool {
	wanted := strings.Fields(texts)
	if !slices.EqualFunc(f.tokens[:min(len(wanted), len(f.tokens))], wanted, func(t token, text string) bool { return t.text == text }) {
		return false
	}
	for range wanted {
		f.next()
	}
	return true
}

// group reads a formula in brackets. It is nil if none comes next.
func (f *file) group() (formula []string) {
	if !f.accept("(") {
		return nil
	}
	for depth := 0; f.peek() != ""; formula = append(formula, f.next()) {
		switch {
		case depth == 0 && f.accept(")"):
			return formula
		case f.peek() == "(":
			depth++
		case f.peek() == ")":
			depth--
		}
	}
	return nil
}

// line is that of the next token.
func (f *file) line() int {
	if len(f.tokens) == 0 {
		return 0
	}
	return f.tokens[0].line
}

// Denied splits a claim of the form ~((a) & (b) & (c)) into what it says never holds at once. It is nil for any other.
func (c Clause) Denied() (conjuncts [][]string) {
	var f file
	for _, text := range c.Formula {
		f.tokens = append(f.tokens, token{text: text})
	}
	for more := f.expect("~ ("); more; more = f.accept("&") {
		conjuncts = append(conjuncts, f.group())
	}
	if !f.accept(")") || f.peek() != "" {
		return nil
	}
	return conjuncts
}
