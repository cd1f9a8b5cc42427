package input

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// Field is the value of one key in the reader's current object. The bytes that
// its methods return are valid until the reader moves on. A method that needs a
// value reports one that is missing.
type Field struct {
	reader *Reader
	key    string
	// start and end bound the value in the current frame. An absent one ends at zero.
	start, end int
	// plain says that the value is a string of ASCII with no escapes.
	plain   bool
	decoded []byte
	// twice says that an occasional field's key is repeated.
	occasional, twice bool
	// column counts from 1, and is zero unless a table has the field.
	column int
}

// Once returns an error if the object has the key twice.
func (f *Field) Once() error {
	if f.twice {
		return f.reader.errorAt(f.start, fmt.Errorf("%q is given twice", f.key))
	}
	return nil
}

// Key returns the key or the path.
func (f *Field) Key() string { return f.key }

// Raw returns the value as it is written.
func (f *Field) Raw() []byte { return f.reader.current.text[f.start:f.end] }

// Present reports whether the object has the key, even if its value is null.
func (f *Field) Present() bool { return f.end != 0 }

// Given reports whether the object has the key, with a value other than null.
func (f *Field) Given() bool { return f.kind() != 0 && f.kind() != 'n' }

// IsString reports whether the value is a string.
func (f *Field) IsString() bool { return f.kind() == '"' }

// IsObject reports whether the value is an object.
func (f *Field) IsObject() bool { return f.kind() == '{' }

// kind is the value's first byte, or zero if there is no value.
func (f *Field) kind() byte {
	if !f.Present() {
		return 0
	}
	return f.reader.current.text[f.start]
}

// Refuse returns an error, at the value's own line, that says what it must be.
func (f *Field) Refuse(wanted string) error {
	if !f.Present() {
		return f.reader.Blame(fmt.Errorf("%q is missing", f.key))
	}
	return f.reader.errorAt(f.start, fmt.Errorf("%q must be %s, not %s", f.key, wanted, excerpt(f.Raw())))
}

// Text returns the contents of a string.
func (f *Field) Text() ([]byte, error) {
	switch {
	case !f.IsString():
		return nil, f.Refuse("a string")
	case f.plain:
		return f.reader.current.text[f.start+1 : f.end-1], nil
	}
	var err error
	if f.decoded, err = jsontext.AppendUnquote(f.decoded[:0], f.Raw()); err != nil {
		return nil, f.explain(err)
	}
	return f.decoded, nil
}

// Canonical returns the value as JSON with keys sorted, spacing dropped, the
// fewest escapes in strings, and numbers as they were written.
func (f *Field) Canonical() ([]byte, error) {
	if !f.Present() {
		return nil, f.Refuse("a JSON value")
	}
	var err error
	if f.decoded, err = jsontext.AppendFormat(f.decoded[:0], f.Raw(), sortKeys...); err != nil {
		return nil, f.explain(err)
	}
	return f.decoded, nil
}

var sortKeys = []jsontext.Options{jsontext.ReorderRawObjects(true)}

const notUnicode = "it has bytes that are not UTF-8 or UTF-16; save the file as UTF-8"

// explain words the faults that are left in a value whose grammar is right.
func (f *Field) explain(err error) error {
	offset := f.start
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	if isSyntax {
		offset = min(offset+int(syntax.ByteOffset), f.end)
	}
	switch {
	case isSyntax && errors.Is(err, jsontext.ErrDuplicateName):
		err = fmt.Errorf("%q has the key %s twice", f.key, excerpt(strconv.AppendQuote(nil, syntax.JSONPointer.LastToken())))
	case utf8.Valid(f.Raw()):
		err = fmt.Errorf(`%q is not valid text: a \u escape is half of a surrogate pair`, f.key)
	default:
		err = fmt.Errorf("%q is not valid text: %s", f.key, notUnicode)
	}
	return f.reader.errorAt(offset, err)
}

// Bool returns true or false. An absent value, or null, is false.
func (f *Field) Bool() (bool, error) {
	if f.column != 0 {
		return f.cellBool()
	}
	if f.Given() && f.kind() != 't' && f.kind() != 'f' {
		return false, f.Refuse("true or false")
	}
	return f.kind() == 't', nil
}

// ID returns a node's name, given as a string or an integer. 7 and "7" are one name.
func (f *Field) ID() ([]byte, error) {
	if f.IsString() && f.end-f.start > len(`""`) {
		return f.Text()
	}
	if digits, isWhole := wholeNumber(f.Raw()); isWhole {
		return digits, nil
	}
	return nil, f.Refuse("an integer or a string that is not empty")
}

// IDs returns a list of names, each as [Field.ID] reads it.
func (f *Field) IDs() ([]string, error) {
	if f.kind() != '[' {
		return nil, f.Refuse("a list of IDs")
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(f.Raw()), lenient...)
	_, err := decoder.ReadToken()
	ids := []string{}
	for err == nil && decoder.PeekKind() != ']' {
		var id []byte
		id, err = f.nextID(decoder)
		ids = append(ids, string(id))
	}
	return ids, err
}

func (f *Field) nextID(list *jsontext.Decoder) ([]byte, error) {
	value, err := list.ReadValue()
	if err != nil {
		return nil, f.reader.errorAt(f.start, err)
	}
	end := f.start + int(list.InputOffset())
	element := Field{reader: f.reader, key: f.key + "[]", start: end - len(value), end: end}
	return element.ID()
}

const excerptBytes = 40

// excerpt shows the start of some input, escaped, on one line.
func excerpt(text []byte) string {
	var shown strings.Builder
	for at := 0; at < len(text); {
		if at >= excerptBytes {
			return shown.String() + "..."
		}
		r, size := utf8.DecodeRune(text[at:])
		if quoted := strconv.Quote(string(text[at : at+size])); r == '"' || r == '\\' {
			shown.WriteRune(r)
		} else {
			shown.WriteString(quoted[1 : len(quoted)-1])
		}
		at += size
	}
	return shown.String()
}
