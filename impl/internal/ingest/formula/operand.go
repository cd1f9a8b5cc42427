package formula

import (
	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
)

const (
	// MaxCost bounds the work of one operand on one node's variables, in CEL's
	// units: about one for each comparison.
	MaxCost = 1_000_000
	// assumedSize is how long a list or a string is taken to be when a predicate is compiled.
	assumedSize = 100
)

// inner compiles the part of a predicate that is about one node.
func (t *translation) inner(operand ast.Expr) (cel.Program, error) {
	for _, call := range ast.MatchDescendants(ast.NavigateExpr(t.tree, operand), ast.KindMatcher(ast.CallKind)) {
		if kind, nested := aggregateKind(call); nested {
			return nil, t.refuse(call, "%v(...) is an aggregate, and cannot be inside another", kind)
		}
	}
	text, err := t.unparse(operand, exact)
	if err != nil {
		return nil, err
	}
	// The estimate is of the operand as it was written.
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
	if checked, issues = t.compileOrdered(text); issues.Err() != nil {
		return nil, t.refuse(operand, "%s", issues.Errors()[0].Message)
	}
	program, err := t.env.Program(checked, cel.CostLimit(MaxCost), chargeOrdered())
	if err != nil {
		return nil, t.refuse(operand, "%w", err)
	}
	return program, nil
}

// compileOrdered compiles an operand whose macros walk maps in order.
func (t *translation) compileOrdered(text string) (*cel.Ast, *cel.Issues) {
	parsed, issues := t.env.Parse(text)
	if issues.Err() != nil {
		return nil, issues
	}
	orderMacros(parsed.NativeRep())
	return t.env.Check(parsed)
}

type assumedSizes struct{}

func (assumedSizes) EstimateSize(cost.AstNode) *cost.SizeEstimate {
	return &cost.SizeEstimate{Max: assumedSize}
}

func (assumedSizes) EstimateCallCost(string, string, *cost.AstNode, []cost.AstNode) *cost.CallEstimate {
	return nil
}
