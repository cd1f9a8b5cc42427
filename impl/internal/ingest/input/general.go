package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

var (
	errUnfinished = errors.New("invalid JSON: the line ends before its object does")
	errLastComma  = errors.New("invalid JSON: a comma comes just before a closing bracket")
	errOnlyCR     = errors.New("lines end in CR alone: convert them to LF or CRLF")
	errTooDeep    = fmt.Errorf("the record nests deeper than the limit of %d levels", MaxDepth)
)

// lenient checks the grammar alone. Encoding and repeated keys are checked in
// the fields that are read, so that an unknown field really is ignored.
var lenient = []jsontext.Options{jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true)}

// generalSplitter holds what splitAny reuses from one object to the next.
type generalSplitter struct {
	text    bytes.Buffer
	decoder jsontext.Decoder
	key     []byte
}

// splitAny sets the fields from any object, or says at which offset it is wrong, and why.
func (r *Reader) splitAny(text []byte) (offset int, err error) {
	r.clearFields()
	if start := skipSpace(text, 0); byteAt(text, start) != '{' {
		if bytes.Contains(text[start:], []byte("\r{")) {
			return start, errOnlyCR
		}
		return start, fmt.Errorf("expected a JSON object, found %s", excerpt(text[start:]))
	}
	var brackets nesting
	if end, _ := brackets.follow(text); brackets.depth > MaxDepth {
		return end, errTooDeep
	}
	r.general.text = *bytes.NewBuffer(text)
	decoder := &r.general.decoder
	decoder.Reset(&r.general.text, lenient...)
	err = r.splitMembers(decoder, 0)
	offset = int(decoder.InputOffset())
	if syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err); isSyntax {
		offset = min(int(syntax.ByteOffset), len(text))
		return offset, explainSyntax(syntax, text, offset)
	}
	if rest := skipSpace(text, offset); err == nil && rest < len(text) {
		return rest, explainRest(text[offset:])
	}
	return offset, err
}

// splitMembers reads an object whose path, with a final dot, is so many bytes of r.general.key.
func (r *Reader) splitMembers(decoder *jsontext.Decoder, prefix int) error {
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != '}' {
		if err := r.splitMember(decoder, prefix); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

func (r *Reader) splitMember(decoder *jsontext.Decoder, prefix int) error {
	key, err := decoder.ReadValue()
	if err != nil {
		return err
	}
	// A key that is not valid text is none of ours, whatever is made of it.
	r.general.key, _ = jsontext.AppendUnquote(r.general.key[:prefix], key)
	field := r.lookUp(r.general.key)
	start, err := r.splitValue(decoder)
	if err != nil || field == nil {
		return err
	}
	if field.twice = field.Present(); field.twice && !field.occasional {
		return fmt.Errorf("%q is given twice", field.key)
	}
	field.start, field.end, field.plain = start, int(decoder.InputOffset()), false
	return nil
}

// splitValue passes the value of the key just read, and enters it if a path leads through it.
func (r *Reader) splitValue(decoder *jsontext.Decoder) (start int, _ error) {
	for _, parent := range r.parents {
		if IsWord(r.general.key, parent) && decoder.PeekKind() == '{' {
			start = int(decoder.InputOffset())
			start += bytes.IndexByte(r.current.text[start:], '{')
			r.general.key = append(r.general.key, '.')
			return start, r.splitMembers(decoder, len(r.general.key))
		}
	}
	value, err := decoder.ReadValue()
	return int(decoder.InputOffset()) - len(value), err
}

func explainSyntax(err *jsontext.SyntacticError, text []byte, offset int) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errUnfinished
	case !utf8.Valid(text):
		// In Shift JIS and its like, half of a character can be a backslash.
		return fmt.Errorf("invalid JSON: %w; %s", err.Err, notUnicode)
	case byteAt(text, offset) == ',' && bytes.IndexByte([]byte("}]"), byteAt(text, skipSpace(text, offset+1))) >= 0:
		return errLastComma
	default:
		return fmt.Errorf("invalid JSON: %w", err.Err)
	}
}

// explainRest words the fault of a line that goes on after its object.
func explainRest(rest []byte) error {
	if rest[0] == '\r' {
		return errOnlyCR
	}
	return fmt.Errorf("expected one object a line, found %s after it", excerpt(rest[skipSpace(rest, 0):]))
}
