// Package formula compiles the text form of predicates.
//
// cel-go parses and type-checks the whole text. The part outside the aggregates
// becomes a [circuit.Expr], which the root evaluates in three values. Each operand
// of an aggregate stays a CEL program, which a member runs on its own variables.
package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

// sizeName is the variable that holds the number of members.
const sizeName = "n"

// Formulas is some compiled predicates. It is safe for concurrent use.
type Formulas struct {
	circuit     circuit.Circuit
	fingerprint digest.Digest
	// feeds has, for each series, the means to work out each of its aggregates.
	feeds [circuit.SeriesCount][]feed
}

// feed works out one member's cell for an aggregate.
type feed struct {
	// identity is the aggregate's exact text, by which a repeated one is recognised.
	identity string
	operands []cel.Program
	// shown names the variables whose values explain a truth value.
	shown []string
}

// Compile makes one circuit of some predicates. An aggregate that is written
// several times is worked out once. An error gives the position of the fault.
func Compile(texts []string) (*Formulas, error) {
	f := &Formulas{}
	// Agents must have the same circuit, but need not list its predicates in the same order.
	for _, text := range slices.Compact(slices.Sorted(slices.Values(texts))) {
		if err := f.add(text); err != nil {
			return nil, err
		}
	}
	f.fingerprint = f.circuit.Fingerprint()
	return f, f.circuit.Check()
}

// Program returns the circuit, and the way to feed it.
func (f *Formulas) Program() circuit.Program {
	return circuit.Program{Circuit: f.circuit, FromJSON: f.ObserveJSON}
}

func (f *Formulas) add(text string) error {
	if len(text) > circuit.MaxText {
		return fmt.Errorf("the predicate %.40q... is too long from byte %d on: the limit is %d bytes", text, circuit.MaxText+1, circuit.MaxText)
	}
	head, source, err := readHeader(text)
	if err != nil {
		return err
	}
	env, checked, err := check(text, source)
	if err != nil {
		return err
	}
	series, part := f.circuit.Part(head.per)
	if series >= circuit.SeriesCount {
		return f.circuit.Check()
	}
	t := translation{part: part, feeds: &f.feeds[series], text: text, env: env, tree: checked.NativeRep()}
	if output := checked.OutputType(); !output.IsAssignableType(cel.BoolType) {
		return t.refuse(t.tree.Expr(), "a predicate must be true or false, and this is of type %v", output)
	}
	expr, err := t.outer(t.tree.Expr())
	if err != nil {
		return err
	}
	if t.aggregates == 0 {
		return t.refuse(t.tree.Expr(), "there is no aggregate, so no node's variables would be read")
	}
	part.Predicates = append(part.Predicates, circuit.Predicate{Text: strings.TrimSpace(text), Expr: expr, AmongReporters: head.amongReporters})
	return nil
}

// operandTypes gives the operands of each aggregate.
var operandTypes = map[circuit.Kind][]*cel.Type{
	circuit.All: {cel.BoolType}, circuit.Any: {cel.BoolType}, circuit.Count: {cel.BoolType},
	circuit.Sum: {cel.IntType}, circuit.Min: {cel.IntType}, circuit.Max: {cel.IntType},
	circuit.Same: {cel.DynType}, circuit.Unique: {cel.DynType},
	circuit.MultisetEqual: {cel.ListType(cel.TypeParamType("E")), cel.ListType(cel.TypeParamType("E"))},
	// The first operand of these two is the epoch, and may be left out.
	circuit.Rising: {cel.IntType, cel.IntType}, circuit.Steady: {cel.IntType, cel.DynType},
}

// typeNames are CEL's own identifiers, which cannot name a variable.
var typeNames = []string{"bool", "bytes", "double", "dyn", "int", "list", "map", "null_type", "string", "type", "uint"}

// check parses and type-checks the source of a text. Every name in it is taken to be a
// variable, whose type is known only when a node reports it.
func check(text, source string) (*cel.Env, *cel.Ast, error) {
	options := []cel.EnvOption{
		cel.Variable(sizeName, cel.IntType), declareOrdered(), cel.EnableMacroCallTracking(), cel.CrossTypeNumericComparisons(true),
		// These refuse only what would fail at every node. cel.ExtendedValidations also refuses [y, 5].
		cel.ASTValidators(cel.ValidateDurationLiterals(), cel.ValidateTimestampLiterals(), cel.ValidateRegexLiterals()),
	}
	for kind, operands := range operandTypes {
		result := cel.BoolType
		if kind.IsNumber() {
			result = cel.IntType
		}
		options = append(options, cel.Function(kind.String(), cel.Overload("aggregate_"+kind.String(), operands, result)))
		if kind.IsOverTime() {
			options = append(options, cel.Function(kind.String(), cel.Overload("no_epoch_"+kind.String(), operands[1:], result)))
		}
	}
	env, err := cel.NewEnv(options...)
	if err != nil {
		return nil, nil, err
	}
	parsed, issues := env.Parse(source)
	if issues.Err() != nil {
		return nil, nil, firstIssue(text, issues)
	}
	var variables []cel.EnvOption
	for _, name := range ast.MatchDescendants(ast.NavigateAST(parsed.NativeRep()), ast.KindMatcher(ast.IdentKind)) {
		// A leading dot reaches past a macro's variable of the same name.
		if name := strings.TrimPrefix(name.AsIdent(), "."); name != sizeName && !slices.Contains(typeNames, name) {
			variables = append(variables, cel.Variable(name, cel.DynType))
		}
	}
	if env, err = env.Extend(variables...); err != nil {
		return nil, nil, err
	}
	checked, issues := env.Check(parsed)
	if issues.Err() != nil {
		return nil, nil, firstIssue(text, issues)
	}
	return env, checked, nil
}

func firstIssue(text string, issues *cel.Issues) error {
	first := issues.Errors()[0]
	return positioned(text, first.Location, errors.New(first.Message))
}

// positioned gives the line and column of a fault, and then points at it.
func positioned(text string, at common.Location, cause error) error {
	lines := strings.Split(strings.ReplaceAll(text, "\t", " "), "\n")
	line, column := min(max(at.Line(), 1), len(lines)), max(at.Column(), 0)
	return fmt.Errorf("predicate:%d:%d: %w\n    %s\n    %s^", line, column+1, cause, lines[line-1], strings.Repeat(" ", column))
}
