package formula

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// decodeVariables reads a JSON object, and keeps its integers exact.
func decodeVariables(object string) (variables map[string]any, _ error) {
	decoder := json.NewDecoder(strings.NewReader(object))
	decoder.UseNumber()
	if err := decoder.Decode(&variables); err != nil || variables == nil {
		return nil, errors.New("the variables are not a JSON object")
	}
	for name, value := range variables {
		converted, err := convert(value)
		if err != nil {
			// CEL passes the error on, so it troubles only what reads this variable.
			converted = types.WrapErr(fmt.Errorf("%w in the variable %s", err, name))
		}
		variables[name] = converted
	}
	return variables, nil
}

func convert(value any) (_ any, err error) {
	switch value := value.(type) {
	case json.Number:
		return convertNumber(value.String())
	case []any:
		for i := 0; i < len(value) && err == nil; i++ {
			value[i], err = convert(value[i])
		}
	case map[string]any:
		for key := range value {
			if value[key], err = convert(value[key]); err != nil {
				break
			}
		}
	}
	return value, err
}

func convertNumber(text string) (ref.Val, error) {
	if strings.ContainsAny(text, ".eE") {
		if number, err := strconv.ParseFloat(text, 64); err == nil {
			return types.Double(number), nil
		}
	} else if number, err := strconv.ParseInt(text, 10, 64); err == nil {
		return types.Int(number), nil
	} else if number, err := strconv.ParseUint(text, 10, 64); err == nil {
		return types.Uint(number), nil
	}
	return nil, errOverflow
}

// appendCanonical writes a value so that two have one form exactly if CEL takes
// them as equal: 1 is 1.0, and a map has no order.
func appendCanonical(form []byte, value ref.Val) (_ []byte, err error) {
	switch value := value.(type) {
	case types.Null:
		return append(form, "null;"...), nil
	case types.Bool:
		return fmt.Appendf(form, "%t;", value), nil
	case types.Int:
		return fmt.Appendf(form, "%d;", value), nil
	case types.Uint:
		return fmt.Appendf(form, "%d;", value), nil
	case types.Double:
		if math.IsNaN(float64(value)) {
			return nil, errors.New("the operand is not a number")
		}
		if float64(value) == math.Trunc(float64(value)) {
			// Adding zero turns minus zero into zero.
			return fmt.Appendf(form, "%.0f;", float64(value)+0), nil
		}
		return fmt.Appendf(form, "%x;", float64(value)), nil
	case types.String:
		return fmt.Appendf(form, "s%d:%s", len(value), string(value)), nil
	case types.Bytes:
		return fmt.Appendf(form, "b%d:%s", len(value), []byte(value)), nil
	case traits.Lister:
		form = append(form, '[')
		for each := value.Iterator(); each.HasNext() == types.True && err == nil; {
			form, err = appendCanonical(form, each.Next())
		}
		return append(form, ']'), err
	case traits.Mapper:
		return appendMap(form, value)
	}
	return nil, wrongType(value, "null, a truth value, a number, a string, bytes, a list or a map")
}

func appendMap(form []byte, value traits.Mapper) ([]byte, error) {
	var entries [][]byte
	// The keys are taken in order so that, of several faults, the same one is reported.
	for _, key := range sortedKeys(value) {
		entry, err := appendCanonical(nil, key)
		if err == nil {
			entry, err = appendCanonical(entry, value.Get(key))
		}
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, bytes.Compare)
	return append(append(append(form, '{'), bytes.Join(entries, nil)...), '}'), nil
}
