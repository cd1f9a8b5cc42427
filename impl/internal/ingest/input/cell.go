package input

import (
	"bytes"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Typed is [Field.Canonical], but for a cell, which has no type of its own. One that
// reads as JSON is that, TRUE and FALSE are booleans, and any other is a string.
func (f *Field) Typed() ([]byte, error) {
	if f.column == 0 {
		return f.Canonical()
	}
	text, err := f.Text()
	if err != nil {
		return nil, err
	}
	if IsWord(text, "true") || IsWord(text, "false") {
		return bytes.ToLower(text), nil
	}
	if typed, err := jsontext.AppendFormat(nil, text, sortKeys...); err == nil {
		return typed, nil
	}
	return f.Canonical()
}

func (f *Field) cellBool() (bool, error) {
	switch cell, _ := f.Cell(); Lower(strings.TrimSpace(cell)) {
	case "true", "1":
		return true, nil
	case "false", "0", "":
		return false, nil
	}
	return false, f.Refuse("true or false")
}

// wholeCell takes the 7.0 of a data frame. It leaves 7.000, which may be seven thousand.
func wholeCell(text []byte) []byte {
	if digits, isWhole := wholeNumber(text); isWhole && len(text)-len(digits) < len(".000") {
		return digits
	}
	return text
}
