package generate

import (
	"crypto/sha256"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// Mutants applies each operator at every place where it fits, in the body of every
// function. Some of the results may not compile.
func (p *Package) Mutants() ([]Mutant, error) {
	w := walker{Package: p, positions: token.NewFileSet(), info: types.Info{Types: map[ast.Expr]types.TypeAndValue{}}, alike: map[string]int{}}
	files, err := p.check(w.positions, p.sources, &w.info)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		for _, declaration := range file.Decls {
			w.function = nameOf(declaration)
			ast.PreorderStack(declaration, nil, w.visit)
		}
	}
	return w.mutants, nil
}

// nameOf gives "Function" or "Type.Method", and "var" for the functions in a variable.
func nameOf(declaration ast.Decl) string {
	function, isFunction := declaration.(*ast.FuncDecl)
	if !isFunction {
		return "var"
	}
	if function.Recv == nil {
		return function.Name.Name
	}
	receiver, _, _ := strings.Cut(types.ExprString(function.Recv.List[0].Type), "[")
	return strings.TrimPrefix(receiver, "*") + "." + function.Name.Name
}

type walker struct {
	*Package
	positions *token.FileSet
	info      types.Info
	// alike counts the edits that read the same in one function, to tell them apart.
	alike   map[string]int
	mutants []Mutant

	// Where the walk is.
	function  string
	statement ast.Node
}

func (w *walker) visit(node ast.Node, ancestors []ast.Node) bool {
	if w.statement = enclosingStatement(node, ancestors); w.statement == nil {
		return true
	}
	if node == w.statement && droppable(node) {
		w.add(DropStatement, node, "if false { "+w.text(node)+" }")
	}
	if expression, isExpression := node.(ast.Expr); isExpression && w.info.Types[expression].Value == nil {
		w.mutateCondition(expression, ancestors)
		if binary, isBinary := expression.(*ast.BinaryExpr); isBinary {
			w.mutateOperation(binary)
		}
	}
	return true
}

// enclosingStatement finds the nearest statement that stands on its own, and not in the head of another.
func enclosingStatement(node ast.Node, ancestors []ast.Node) ast.Node {
	for _, parent := range slices.Backward(ancestors) {
		var list []ast.Stmt
		switch parent := parent.(type) {
		case *ast.BlockStmt:
			list = parent.List
		case *ast.CaseClause:
			list = parent.Body
		case *ast.CommClause:
			list = parent.Body
		case *ast.LabeledStmt:
			list = []ast.Stmt{parent.Stmt}
		}
		switch statement := node.(type) {
		case *ast.CaseClause, *ast.CommClause:
		case ast.Stmt:
			if slices.Contains(list, statement) {
				return statement
			}
		}
		node = parent
	}
	return nil
}

func droppable(statement ast.Node) bool {
	switch statement := statement.(type) {
	case *ast.ExprStmt, *ast.IncDecStmt, *ast.SendStmt, *ast.GoStmt, *ast.DeferStmt, *ast.BranchStmt:
		return true
	case *ast.AssignStmt:
		return statement.Tok != token.DEFINE
	case *ast.ReturnStmt:
		return len(statement.Results) == 0
	}
	return false
}

// mutateCondition takes for a condition whatever an if, a for or a case tests, and any
// comparison or logical expression that is not part of a larger one.
func (w *walker) mutateCondition(expression ast.Expr, ancestors []ast.Node) {
	if !w.is(expression, types.IsBoolean) {
		return
	}
	text := w.text(expression)
	switch parent := ancestors[len(ancestors)-1].(type) {
	case *ast.IfStmt:
		w.add(DropCondition, expression, "true || ("+text+")")
		w.add(DropCondition, expression, "false && ("+text+")")
	case *ast.CaseClause:
		if choice, isSwitch := ancestors[len(ancestors)-3].(*ast.SwitchStmt); !isSwitch || choice.Tag != nil {
			return
		}
		w.add(DropCondition, expression, "false && ("+text+")")
	case *ast.ForStmt:
	default:
		if _, bracketed := parent.(*ast.ParenExpr); bracketed || isLogical(parent) || !isLogical(expression) {
			return
		}
	}
	w.add(NegateCondition, expression, "!("+text+")")
}

// isLogical is asked only of what is, or has as an operand, a boolean.
func isLogical(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.ParenExpr:
		return isLogical(node.X)
	case *ast.UnaryExpr:
		return node.Op == token.NOT
	}
	_, isBinary := node.(*ast.BinaryExpr)
	return isBinary
}

func (w *walker) mutateOperation(operation *ast.BinaryExpr) {
	left, right := w.text(operation.X), w.text(operation.Y)
	switch operation.Op {
	case token.LAND, token.LOR:
		neutral := map[token.Token]string{token.LAND: "(true || ", token.LOR: "(false && "}[operation.Op]
		for _, side := range []ast.Expr{operation.X, operation.Y} {
			// In a && b && c, each of the three is dropped, and not a && b.
			if chain, isBinary := side.(*ast.BinaryExpr); !isBinary || chain.Op != operation.Op {
				w.add(DropCondition, side, neutral+w.text(side)+")")
			}
		}
	case token.LSS, token.LEQ, token.GTR, token.GEQ:
		moved := map[token.Token]string{token.LSS: " <= ", token.LEQ: " < ", token.GTR: " >= ", token.GEQ: " > "}
		w.add(MoveBound, operation, left+moved[operation.Op]+right)
	case token.ADD, token.SUB:
		if right == "1" && w.is(operation, types.IsInteger) {
			w.add(MoveBound, operation, left)
		}
	default:
	}
}

func (w *walker) is(expression ast.Expr, kind types.BasicInfo) bool {
	known := w.info.Types[expression]
	if !known.IsValue() {
		return false
	}
	basic, isBasic := known.Type.Underlying().(*types.Basic)
	return isBasic && basic.Info()&kind != 0
}

func (w *walker) text(node ast.Node) string {
	start, end := w.positions.Position(node.Pos()), w.positions.Position(node.End())
	return string(w.sources[start.Filename][start.Offset:end.Offset])
}

func (w *walker) add(operator Operator, node ast.Node, replacement string) {
	place := fmt.Sprintf("%s:%s:%s:", w.Dir, w.function, operator)
	edit := place + strings.Join(strings.Fields(w.text(node)+"\x00"+replacement), "")
	w.alike[edit]++
	digest := sha256.Sum256(fmt.Append(nil, edit, "\x00", w.alike[edit]))
	start, end := w.positions.Position(node.Pos()), w.positions.Position(node.End())
	w.mutants = append(w.mutants, Mutant{
		Key: fmt.Sprintf("%s%x", place, digest[:4]), Operator: operator, Package: w.Package, File: start.Filename,
		Statement: w.positions.Position(w.statement.Pos()), start: start.Offset, end: end.Offset, replacement: replacement,
	})
}
