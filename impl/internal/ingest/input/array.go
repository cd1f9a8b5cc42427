package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// nextElement frames an object that may span lines. Only one is held at a time,
// so an array may be of any length.
func (f *framer) nextElement() (frame, error) {
	if err := f.seekElement(); err != nil {
		return frame{line: f.line}, f.noteEnd(err)
	}
	next := frame{line: f.line}
	err := f.noteEnd(f.gatherElement())
	if err != nil && !errors.Is(err, io.EOF) {
		return next, err
	}
	next.text = f.gathered
	if err != nil {
		next.text, next.open = f.trimZeros(next.text), true
	}
	f.line += bytes.Count(next.text, []byte{'\n'})
	return next, nil
}

// seekElement moves to the brace that opens the next object.
func (f *framer) seekElement() error {
	c, err := f.peekInside()
	switch {
	case err != nil:
		return err
	case f.layout != indented && c == ']':
		return f.closeArray()
	case f.layout == arrayStart:
		f.layout = arrayMiddle
	case f.layout == arrayMiddle && c != ',':
		return f.unexpected("',' or ']' after an object in the array")
	case f.layout == arrayMiddle:
		f.skip(1)
		if c, err = f.peekInside(); err != nil {
			return err
		}
		if c == ']' {
			return errLastComma
		}
	}
	if c != '{' {
		return f.unexpected("a JSON object")
	}
	return nil
}

// peekInside is peekPastSpace where an array may still have to be closed.
func (f *framer) peekInside() (byte, error) {
	c, err := f.peekPastSpace()
	if errors.Is(err, io.EOF) && f.layout != indented {
		err = errCutArray
	}
	return c, err
}

func (f *framer) closeArray() error {
	f.skip(1)
	if _, err := f.peekPastSpace(); err != nil {
		return err
	}
	return f.unexpected("nothing after the array")
}

func (f *framer) unexpected(wanted string) error {
	ahead, _ := f.text.Peek(excerptBytes + 1)
	line, _, _ := bytes.Cut(ahead, []byte{'\n'})
	return fmt.Errorf("expected %s, found %s", wanted, excerpt(trimEnd(line)))
}

func (f *framer) gatherElement() error {
	f.gathered = f.gathered[:0]
	var brackets nesting
	for closed := false; !closed; {
		if len(f.gathered) > MaxBytes {
			return ErrTooLong
		}
		if _, err := f.text.Peek(1); err != nil {
			return err
		}
		chunk, _ := f.text.Peek(f.text.Buffered())
		var n int
		n, closed = brackets.follow(chunk)
		f.gathered = append(f.gathered, chunk[:n]...)
		f.skip(n)
	}
	return nil
}

// nesting follows the brackets of JSON text, across chunks.
type nesting struct {
	depth             int
	inString, escaped bool
}

// follow stops after the bracket that closes the first. It also stops at what no
// valid object holds, a level too many or a line's end in a string, so that one
// stray character does not swallow the rest of the file.
func (n *nesting) follow(chunk []byte) (used int, stopped bool) {
	for i, c := range chunk {
		switch {
		case n.inString && c == '\n':
			return i + 1, true
		case n.escaped:
			n.escaped = false
		case c == '"':
			n.inString = !n.inString
		case n.inString:
			n.escaped = c == '\\'
		case c == '{' || c == '[':
			if n.depth++; n.depth > MaxDepth {
				return i + 1, true
			}
		case c == '}' || c == ']':
			if n.depth--; n.depth == 0 {
				return i + 1, true
			}
		}
	}
	return len(chunk), false
}
