package formula

import (
	"fmt"
	"math"
	"slices"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"

	"github.com/assent-go/assent/impl/core/circuit"
)

const (
	// MaxCost bounds the work of one operand on one node's variables, in CEL's
	// units: about one for each comparison.
	MaxCost = 1_000_000
	// assumedSize is how long a list or a string is taken to be when a predicate is compiled.
	assumedSize = 100
)

// translation turns one checked text into a circuit's expression.
type translation struct {
	formulas *Formulas
	text     string
	env      *cel.Env
	tree     *ast.AST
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
	if op, plain := plainOperators[name]; plain {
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
		among := constant(0)
		for _, element := range args[1:] {
			among = circuit.Apply(circuit.Or, among, circuit.Apply(circuit.Equal, args[0], element))
		}
		return among, nil
	}
	return circuit.Expr{}, t.refuse(expr, outsideAggregates)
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
	text, err := t.unparse(expr)
	if err != nil {
		return circuit.Expr{}, err
	}
	f, aggregate := t.formulas, circuit.Aggregate{Kind: kind, Text: text}
	if index := slices.Index(f.circuit.Aggregates, aggregate); index >= 0 {
		return circuit.Expr{Op: circuit.Read, Value: int64(index)}, nil
	}
	var programs []cel.Program
	for _, operand := range expr.AsCall().Args() {
		program, err := t.inner(operand)
		if err != nil {
			return circuit.Expr{}, err
		}
		programs = append(programs, program)
	}
	f.circuit.Aggregates, f.operands = append(f.circuit.Aggregates, aggregate), append(f.operands, programs)
	if err := (circuit.Circuit{Aggregates: f.circuit.Aggregates}).Check(); err != nil {
		return circuit.Expr{}, t.refuse(expr, "%w", err)
	}
	return circuit.Expr{Op: circuit.Read, Value: int64(len(f.operands) - 1)}, nil
}

// inner compiles the part of a predicate that is about one node.
func (t *translation) inner(operand ast.Expr) (cel.Program, error) {
	for _, call := range ast.MatchDescendants(ast.NavigateExpr(t.tree, operand), ast.KindMatcher(ast.CallKind)) {
		if kind, nested := aggregateKind(call); nested {
			return nil, t.refuse(call, "%v(...) is an aggregate, and cannot be inside another", kind)
		}
	}
	text, err := t.unparse(operand)
	if err != nil {
		return nil, err
	}
	checked, issues := t.env.Compile(text)
	if issues.Err() != nil {
		return nil, t.refuse(operand, "%s", issues.Errors()[0].Message)
	}
	estimate, err := t.env.EstimateCost(checked, assumedSizes{})
	if err != nil {
		return nil, t.refuse(operand, "%w", err)
	}
	if estimate.Max > MaxCost {
		return nil, t.refuse(operand, "this may cost %d on lists of %d, and the limit is %d", estimate.Max, assumedSize, MaxCost)
	}
	program, err := t.env.Program(checked, cel.CostLimit(MaxCost))
	if err != nil {
		return nil, t.refuse(operand, "%w", err)
	}
	return program, nil
}

func (t *translation) unparse(expr ast.Expr) (string, error) {
	text, err := cel.ExprToString(expr, t.tree.SourceInfo(), cel.FormatWrapOnColumn(math.MaxInt32))
	if err != nil {
		return "", t.refuse(expr, "%w", err)
	}
	return text, nil
}

type assumedSizes struct{}

func (assumedSizes) EstimateSize(cost.AstNode) *cost.SizeEstimate {
	return &cost.SizeEstimate{Max: assumedSize}
}

func (assumedSizes) EstimateCallCost(string, string, *cost.AstNode, []cost.AstNode) *cost.CallEstimate {
	return nil
}
