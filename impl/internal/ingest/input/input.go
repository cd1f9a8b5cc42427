// Package input reads JSON objects from files as users have them.
//
// A file holds one object a line, one JSON array of objects, or indented
// objects one after another. It may be compressed with gzip, and its text is
// UTF-8 or UTF-16. The form is told from the content, never from the name.
// A caller may also allow CSV, whose rows then read as objects, or lines of other text.
//
// A caller names the keys it cares about, then steps through the objects:
//
//	objects := input.NewReader(file, "a.jsonl")
//	slot := objects.Field("slot")
//	for objects.Next() == nil {
//		number, err := slot.Uint()
//		...
//	}
//
// Keys match in any letter case, and other keys are skipped. Nothing is ever
// repaired in a way that could make two different inputs read alike: a repeated
// key, invalid UTF-8 and half a surrogate pair are errors wherever they are
// read. Every error is an [*Error], with the file and the line.
//
// Flat objects are split by a small scanner that allocates nothing. Whatever it
// does not take goes to the jsontext library, which alone says what is wrong
// with a line. A differential test holds the two equal.
package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// The limits on one object, which is usually one line.
const (
	// MaxBytes counts the text in UTF-8, without the line's end.
	MaxBytes = 16 << 20
	// MaxDepth counts the object itself as the first level.
	MaxDepth = 100
)

// Error is a fault at a line of a file.
type Error struct {
	File  string
	Line  int
	Cause error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Cause) }

func (e *Error) Unwrap() error { return e.Cause }

// Reader steps through the objects of one file.
type Reader struct {
	name    string
	framer  framer
	current frame
	general generalSplitter

	fields []*Field
	// byInitial indexes fields by the low bits of their first letter, which
	// are the same in either case.
	byInitial [32][]*Field
	// parents lists the paths of the objects that hold fields.
	parents []string
	watched []string
	sighted string

	// isOther, if set, picks the lines to pass over among those that are no objects.
	isOther     func(line []byte) bool
	skippedText uint64

	cutShort error
	err      error
}

// NewReader reads from source. Errors call it name.
func NewReader(source io.Reader, name string) *Reader {
	return &Reader{name: name, framer: framer{source: source, maxUnpacked: math.MaxInt64, line: 1}}
}

// LimitUnpacked makes gzip data that unpacks to more than so many bytes an
// [ErrUnpacksTooFar]. It must come before the first call of Next.
func (r *Reader) LimitUnpacked(limit int64) { r.framer.maxUnpacked = limit }

// Field returns a window on one key, given in lower case, of each object in turn.
func (r *Reader) Field(key string) *Field {
	field := &Field{reader: r, key: key}
	r.fields = append(r.fields, field)
	initial := &r.byInitial[key[0]%32]
	*initial = append(*initial, field)
	return field
}

// OccasionalField is Field for a key that most objects do not use, and may hold for a purpose of
// their own. If it is given twice, that is an error only for a caller of [Field.Once].
func (r *Reader) OccasionalField(key string) *Field {
	field := r.Field(key)
	field.occasional = true
	return field
}

// Path is OccasionalField for a dotted path, in any letter case. "a.b" is the key b of
// the object a, or a key or column with that very name. One path has one field.
func (r *Reader) Path(path string) *Field {
	path = Lower(path)
	if known := slices.IndexFunc(r.fields, func(f *Field) bool { return f.key == path }); known >= 0 {
		return r.fields[known]
	}
	for at := range path {
		if path[at] == '.' && !slices.Contains(r.parents, path[:at]) {
			r.parents = append(r.parents, path[:at])
		}
	}
	return r.OccasionalField(path)
}

// NoField returns a field that no object has. Errors call it name.
func (r *Reader) NoField(name string) *Field { return &Field{reader: r, key: name} }

// Next moves to the next object. It returns [io.EOF] after the last, and keeps
// returning its first error.
func (r *Reader) Next() error {
	if r.err == nil {
		for r.err = r.advance(); r.err == errOther; r.err = r.advance() { //nolint:errorlint // It is never wrapped.
			r.skippedText++
		}
	}
	return r.err
}

var errOther = errors.New("a line to pass over")

func (r *Reader) advance() error {
	var err error
	if r.current, err = r.framer.next(); err != nil {
		return r.stop(err)
	}
	if r.IsTable() {
		return r.splitRow()
	}
	if r.splitFlat(r.current.text) {
		return nil
	}
	offset, err := r.splitAny(r.current.text)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errUnfinished) && r.current.open:
		r.cutShort = r.errorAt(0, errors.New("the input is cut short in the middle of this record, which is left out"))
		return io.EOF
	case r.isOther != nil && r.framer.layout == lines:
		if r.isOther(r.current.text) {
			return errOther
		}
		return r.errorAt(offset, fmt.Errorf("%w (the line may hold an event, so it is not skipped)", err))
	default:
		return r.errorAt(offset, err)
	}
}

// Close leaves the reader's buffer to another. Nothing that it has returned may be used afterwards. It need not be called.
func (r *Reader) Close() {
	if text := r.framer.text; text != nil {
		text.Reset(nil)
		buffers.Put(text)
	}
	r.framer.text, r.err = nil, io.ErrClosedPipe
}

// stop turns the framer's reason for stopping into the reader's.
func (r *Reader) stop(err error) error {
	if err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		return r.errorAt(0, err)
	}
	if r.framer.cutShort != nil {
		r.cutShort = r.errorAt(0, r.framer.cutShort)
	}
	return io.EOF
}

// CutShort says, once Next has returned [io.EOF], where the input broke off.
// It is nil if the input was whole.
func (r *Reader) CutShort() error { return r.cutShort }

// Line is the line on which the current object starts.
func (r *Reader) Line() int { return r.current.line }

// Blame places a fault at the current object.
func (r *Reader) Blame(cause error) error { return r.errorAt(0, cause) }

func (r *Reader) errorAt(offset int, cause error) error {
	line := r.current.line + bytes.Count(r.current.text[:offset], []byte{'\n'})
	return &Error{File: r.name, Line: line, Cause: cause}
}

func (r *Reader) clearFields() {
	for _, field := range r.fields {
		field.start, field.end, field.twice = 0, 0, false
	}
}

// lookUp finds the field with this key, or nil if nobody asked for it.
func (r *Reader) lookUp(key []byte) *Field {
	if len(key) == 0 {
		return nil
	}
	for _, field := range r.byInitial[key[0]%32] {
		if IsWord(key, field.key) {
			return field
		}
	}
	r.sight(key)
	return nil
}

// Lower puts a word in the lower case that [IsWord] expects.
func Lower(word string) string {
	lower := []byte(word)
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	return string(lower)
}

// IsWord reports whether text is word, which is in lower case, in any letter
// case. Unlike Unicode's folding, it does not take "ſlot" for "slot".
func IsWord(text []byte, word string) bool {
	if len(text) != len(word) {
		return false
	}
	for i, c := range text {
		if c != word[i] && (c < 'A' || c > 'Z' || c+'a'-'A' != word[i]) {
			return false
		}
	}
	return true
}
