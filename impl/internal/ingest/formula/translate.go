package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"

	"github.com/assent-go/assent/impl/core/circuit"
)

// translation turns one checked text into a circuit's expression.
type translation struct {
	// part and feeds are those of the predicate's series.
	part  *circuit.Circuit
	feeds *[]feed
	text  string
	env   *cel.Env
	tree  *ast.AST
	// aggregates counts those met so far.
	aggregates int
}

func (t *translation) refuse(at ast.Expr, format string, arguments ...any) error {
	return positioned(t.text, t.tree.SourceInfo().GetStartLocation(at.ID()), fmt.Errorf(format, arguments...))
}

const outsideAggregates = "outside an aggregate there can only be integers, truth values, n, and arithmetic, comparisons and logic on them"

// outer translates the part of a predicate that is about the whole cluster.
func (t *translation) outer(expr ast.Expr) (circuit.Expr, error) {
	switch expr.Kind() {
	case ast.LiteralKind:
		switch literal := expr.AsLiteral().(type) {
		case types.Int:
			return constant(int64(literal)), nil
		case types.Bool:
			if literal {
				return constant(1), nil
			}
			return constant(0), nil
		}
	case ast.IdentKind:
		if expr.AsIdent() == sizeName {
			return circuit.Apply(circuit.Size), nil
		}
		return circuit.Expr{}, t.refuse(expr, "%s is one node's variable, so it must be inside an aggregate such as all(...) or count(...)", expr.AsIdent())
	case ast.CallKind:
		return t.call(expr)
	default:
	}
	return circuit.Expr{}, t.refuse(expr, outsideAggregates)
}

func constant(value int64) circuit.Expr { return circuit.Expr{Op: circuit.Constant, Value: value} }

var plainOperators = map[string]circuit.Op{
	operators.LogicalNot: circuit.Not, operators.LogicalAnd: circuit.And, operators.LogicalOr: circuit.Or,
	operators.Conditional: circuit.Choose, operators.Equals: circuit.Equal, operators.Less: circuit.Less,
	operators.Add: circuit.Add, operators.Subtract: circuit.Subtract, operators.Multiply: circuit.Multiply,
	operators.Divide: circuit.Divide, operators.Modulo: circuit.Remainder,
}

func (t *translation) call(expr ast.Expr) (circuit.Expr, error) {
	if kind, found := aggregateKind(expr); found {
		return t.aggregate(expr, kind)
	}
	name, operands := expr.AsCall().FunctionName(), expr.AsCall().Args()
	if name == operators.In && operands[1].Kind() == ast.ListKind {
		operands = append([]ast.Expr{operands[0]}, operands[1].AsList().Elements()...)
	}
	args := make([]circuit.Expr, len(operands))
	for i, operand := range operands {
		var err error
		if args[i], err = t.outer(operand); err != nil {
			return circuit.Expr{}, err
		}
	}
	if op, found := plainOperators[name]; found {
		return circuit.Apply(op, args...), nil
	}
	switch name {
	case operators.Negate:
		return circuit.Apply(circuit.Subtract, constant(0), args[0]), nil
	case operators.NotEquals:
		return circuit.Apply(circuit.Not, circuit.Apply(circuit.Equal, args...)), nil
	case operators.Greater:
		return circuit.Apply(circuit.Less, args[1], args[0]), nil
	case operators.LessEquals:
		return circuit.Apply(circuit.Not, circuit.Apply(circuit.Less, args[1], args[0])), nil
	case operators.GreaterEquals:
		return circuit.Apply(circuit.Not, circuit.Apply(circuit.Less, args...)), nil
	case operators.In:
		return t.among(operands, args)
	}
	return circuit.Expr{}, t.refuse(expr, outsideAggregates)
}

// among is true if the first operand equals one of the others. CEL lets a list
// mix types, but a circuit holds true as 1 and would take one for the other.
func (t *translation) among(operands []ast.Expr, args []circuit.Expr) (circuit.Expr, error) {
	found, wanted := constant(0), t.tree.GetType(operands[0].ID())
	for i, element := range operands[1:] {
		if given := t.tree.GetType(element.ID()); !given.IsExactType(wanted) {
			return circuit.Expr{}, t.refuse(element, "this is of type %v, and is compared with %v", given, wanted)
		}
		found = circuit.Apply(circuit.Or, found, circuit.Apply(circuit.Equal, args[0], args[i+1]))
	}
	return found, nil
}

func aggregateKind(expr ast.Expr) (circuit.Kind, bool) {
	if expr.Kind() == ast.CallKind && !expr.AsCall().IsMemberFunction() {
		for kind := range operandTypes {
			if kind.String() == expr.AsCall().FunctionName() {
				return kind, true
			}
		}
	}
	return 0, false
}

func (t *translation) aggregate(expr ast.Expr, kind circuit.Kind) (circuit.Expr, error) {
	t.aggregates++
	text, textErr := t.unparse(expr, plain)
	identity, identityErr := t.unparse(expr, exact)
	if err := cmp.Or(textErr, identityErr); err != nil {
		return circuit.Expr{}, err
	}
	if err := t.checkOverTime(expr, kind); err != nil {
		return circuit.Expr{}, err
	}
	if index := slices.IndexFunc(*t.feeds, func(f feed) bool { return f.identity == identity }); index >= 0 {
		return circuit.Expr{Op: circuit.Read, Value: int64(index)}, nil
	}
	made, operands := feed{identity: identity}, expr.AsCall().Args()
	for _, operand := range operands {
		program, err := t.inner(operand)
		if err != nil {
			return circuit.Expr{}, err
		}
		made.operands = append(made.operands, program)
	}
	if operands[0].Kind() != ast.IdentKind {
		made.shown = t.names(operands[0])
	}
	t.part.Aggregates, *t.feeds = append(t.part.Aggregates, circuit.Aggregate{Kind: kind, Text: text}), append(*t.feeds, made)
	if err := (circuit.Circuit{Aggregates: t.part.Aggregates}).Check(); err != nil {
		return circuit.Expr{}, t.refuse(expr, "%w", err)
	}
	return circuit.Expr{Op: circuit.Read, Value: int64(len(*t.feeds) - 1)}, nil
}

// checkOverTime refuses two things. A late round can turn such an aggregate either way, so nothing
// may be built on it. And a sample outlives a change of the roster, so it must not depend on that.
func (t *translation) checkOverTime(expr ast.Expr, kind circuit.Kind) error {
	switch {
	case !kind.IsOverTime():
	case expr.ID() != t.tree.Expr().ID():
		return t.refuse(expr, "%v(...) must be the whole predicate", kind)
	case slices.Contains(t.names(expr), sizeName):
		return t.refuse(expr, "%v(...) is about one node, and cannot use %s", kind, sizeName)
	}
	return nil
}

// names lists the identifiers in an expression, in the order of their first use.
func (t *translation) names(expr ast.Expr) (names []string) {
	for _, ident := range ast.MatchDescendants(ast.NavigateExpr(t.tree, expr), ast.KindMatcher(ast.IdentKind)) {
		if name := strings.TrimPrefix(ident.AsIdent(), "."); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// spelling is a way to write an expression as text.
type spelling bool

const (
	// plain names an aggregate, and is part of the fingerprint. It writes m.`a.b` as m.a.b.
	plain spelling = false
	// exact keeps the quotes, and so reads back as the same expression.
	exact spelling = true
)

func (t *translation) unparse(expr ast.Expr, way spelling) (string, error) {
	text, err := cel.ExprToString(expr, t.tree.SourceInfo(), cel.FormatWrapOnColumn(math.MaxInt32), cel.FormatEscapeIdentifiers(way == exact))
	if err != nil {
		return "", t.refuse(expr, "%w", err)
	}
	return text, nil
}
