package formula

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Observe takes a node's variables in a round of a series. An aggregate that cannot
// be worked out is left out of the row, which then says why.
func (f *Formulas) Observe(series circuit.Series, round uint64, variables map[string]any) circuit.Observation {
	observation := circuit.Observe(f.fingerprint, func(size int, algorithm digest.Algorithm) circuit.Row {
		feeds := f.feeds[series]
		row := circuit.Row{Series: series, Slot: round, Cells: make([]circuit.Cell, len(feeds)), Shown: make([]string, len(feeds))}
		for i, aggregate := range f.circuit.In(series).Aggregates {
			values, err := feeds[i].evaluate(scope{variables, size})
			var cell circuit.Cell
			if err == nil {
				cell, err = cellOf(aggregate.Kind, values, algorithm)
			}
			if err != nil {
				row.Complain(fmt.Sprintf("%.100s: %v", aggregate.Text, err))
				continue
			}
			row.Cells[i], row.Shown[i] = cell, circuit.Show(feeds[i].show(aggregate.Kind, values, variables))
		}
		return row
	})
	return circuit.WithVariables(observation, variables)
}

// ObserveJSON is Observe for variables in a JSON object.
func (f *Formulas) ObserveJSON(series circuit.Series, round uint64, object string) circuit.Observation {
	return circuit.Observe(f.fingerprint, func(size int, algorithm digest.Algorithm) circuit.Row {
		variables, err := decodeVariables(object)
		if err != nil {
			row := circuit.Row{Series: series, Slot: round}
			row.Complain(err.Error())
			return row
		}
		return circuit.RowOf(f.Observe(series, round, variables), size, algorithm)
	})
}

// scope is what an operand can see.
type scope struct {
	variables map[string]any
	size      int
}

func (s scope) ResolveName(name string) (any, bool) {
	if name == sizeName {
		return types.Int(s.size), true
	}
	value, found := s.variables[name]
	return value, found
}

func (scope) Parent() cel.Activation { return nil }

func (f feed) evaluate(variables scope) ([]ref.Val, error) {
	values := make([]ref.Val, len(f.operands))
	for i, operand := range f.operands {
		var err error
		if values[i], _, err = operand.Eval(variables); err != nil {
			if name, missing := strings.CutPrefix(err.Error(), "no such attribute(s): "); missing {
				err = fmt.Errorf("the variable %s is missing", name)
			}
			return nil, err
		}
	}
	return values, nil
}

// show gives what a violation would say of a cell that the cell itself does not: the
// operands behind a digest or a sample, and the plain variables behind a truth value.
func (f feed) show(kind circuit.Kind, values []ref.Val, variables map[string]any) string {
	var parts []string
	switch kind {
	case circuit.Sum, circuit.Min, circuit.Max:
	case circuit.All, circuit.Any, circuit.Count:
		for _, name := range f.shown {
			if value, given := variables[name]; given && name != sizeName {
				switch value := types.DefaultTypeAdapter.NativeToValue(value).(type) {
				case types.Bool, types.Int, types.Uint, types.Double, types.String, types.Null:
					parts = append(parts, name+" = "+types.Format(value))
				}
			}
		}
	default:
		for _, value := range values {
			parts = append(parts, types.Format(value))
		}
		if len(parts) > 1 {
			return "(" + strings.Join(parts, ", ") + ")"
		}
	}
	return strings.Join(parts, ", ")
}

func cellOf(kind circuit.Kind, values []ref.Val, algorithm digest.Algorithm) (circuit.Cell, error) {
	switch kind {
	case circuit.All, circuit.Any, circuit.Count:
		truth, isTruth := values[0].(types.Bool)
		if !isTruth {
			return circuit.Cell{}, wrongType(values[0], "true or false")
		}
		return circuit.OfTruth(kind, bool(truth)), nil
	case circuit.Sum, circuit.Min, circuit.Max:
		number, err := integer(values[0])
		return circuit.OfNumber(kind, number), err
	case circuit.Same, circuit.Unique:
		form, err := appendCanonical(nil, values[0])
		return circuit.OfValue(kind, algorithm.Sum(form)), err
	case circuit.Rising, circuit.Steady:
		return sampleOf(kind, values, algorithm)
	default:
		left, leftErr := elements(values[0], algorithm)
		right, rightErr := elements(values[1], algorithm)
		if leftErr != nil {
			return circuit.Cell{}, leftErr
		}
		return circuit.OfLists(left, right), rightErr
	}
}

func sampleOf(kind circuit.Kind, values []ref.Val, algorithm digest.Algorithm) (_ circuit.Cell, err error) {
	var epoch int64
	if len(values) > 1 {
		if epoch, err = integer(values[0]); err != nil {
			return circuit.Cell{}, err
		}
	}
	value := values[len(values)-1]
	if kind == circuit.Rising {
		number, err := integer(value)
		return circuit.OfRising(epoch, number), err
	}
	if _, unset := value.(types.Null); unset {
		return circuit.OfSteady(epoch), nil
	}
	form, err := appendCanonical(nil, value)
	return circuit.OfSteady(epoch, algorithm.Sum(form)), err
}

func wrongType(value ref.Val, wanted string) error {
	return fmt.Errorf("the operand is of type %s, and must be %s", value.Type().TypeName(), wanted)
}

var errOverflow = errors.New("integer overflow")

// exactDoubles bounds the integers that a double holds without rounding.
const exactDoubles = 1 << 53

func integer(value ref.Val) (int64, error) {
	switch number := value.(type) {
	case types.Int:
		return int64(number), nil
	case types.Uint:
		if number > math.MaxInt64 {
			return 0, errOverflow
		}
		return int64(number), nil
	case types.Double:
		if float64(number) == math.Trunc(float64(number)) && math.Abs(float64(number)) <= exactDoubles {
			return int64(number), nil
		}
	}
	return 0, wrongType(value, "an integer")
}

func elements(value ref.Val, algorithm digest.Algorithm) (digests []digest.Digest, err error) {
	list, isList := value.(traits.Lister)
	if !isList {
		return nil, wrongType(value, "a list")
	}
	var form []byte
	for each := list.Iterator(); each.HasNext() == types.True; {
		if form, err = appendCanonical(form[:0], each.Next()); err != nil {
			return nil, err
		}
		digests = append(digests, algorithm.Sum(form))
	}
	return digests, nil
}
