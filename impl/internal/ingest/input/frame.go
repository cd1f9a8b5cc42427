package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// ErrTooLong is the cause when an object is over [MaxBytes].
var ErrTooLong = fmt.Errorf("the record is longer than the limit of %d MiB", MaxBytes>>20)

// frame is the text of what should be one object.
type frame struct {
	text []byte
	line int
	// open says that the input ended before anything marked the end of the text.
	open bool
}

// layout is how the objects of a file are set apart, and in an array, what comes next.
type layout int

const (
	undecided layout = iota
	lines
	indented
	arrayStart
	arrayMiddle
	rows
)

// framer cuts a file into frames, without judging what is in them.
type framer struct {
	source      io.Reader
	maxUnpacked int64
	text        *bufio.Reader
	layout      layout
	// line is the line of the next unread byte.
	line int
	// gathered holds a frame that does not lie whole in the buffer.
	gathered []byte
	cutShort error

	// amongText says that a line need not be JSON. With tableKeys the file may be CSV, and its head is kept.
	amongText bool
	tableKeys []string
	table     *table
	head      []byte
}

// next returns the next frame. With an error, only the frame's line is set.
func (f *framer) next() (next frame, err error) {
	if f.layout == undecided {
		if err := f.start(); err != nil {
			return frame{line: f.line}, f.noteEnd(err)
		}
	}
	switch f.layout {
	case lines:
		next, err = f.nextLine()
	case rows:
		next, err = f.nextRow()
	default:
		next, err = f.nextElement()
	}
	if err == nil && len(next.text) > MaxBytes {
		return frame{line: next.line}, ErrTooLong
	}
	return next, err
}

func (f *framer) start() (err error) {
	if f.text, err = decode(f.source, f.maxUnpacked); err != nil {
		return err
	}
	// A table's first cell may be empty, and its delimiter a tab.
	start, _ := f.text.Peek(1)
	if f.tableKeys != nil && string(start) == "\t" {
		if found, err := f.findTable(); found || err != nil {
			return err
		}
	}
	first, err := f.peekPastSpace()
	if err != nil {
		return err
	}
	isArray := first == '[' && (!f.amongText || f.opensArray())
	if f.tableKeys != nil {
		head, _ := f.text.Peek(f.text.Buffered())
		f.head = bytes.Clone(head)
	}
	if f.tableKeys != nil && first != '{' && !isArray {
		if found, err := f.findTable(); found || err != nil {
			return err
		}
	}
	switch head, _ := f.text.Peek(2); {
	case isArray:
		f.layout = arrayStart
		f.skip(1)
	case string(head) == "{\n" || string(head) == "{\r":
		f.layout = indented
	default:
		f.layout = lines
	}
	return nil
}

// noteEnd turns an early end into an ordinary one, and remembers the first.
func (f *framer) noteEnd(err error) error {
	cut, isCut := errors.AsType[cutError](err)
	if !isCut {
		return err
	}
	if f.cutShort == nil {
		f.cutShort = cut
	}
	return io.EOF
}

func (f *framer) nextLine() (frame, error) {
	for {
		next := frame{line: f.line}
		text, err := f.readLine()
		if err == nil {
			f.line++
		} else if err = f.noteEnd(err); errors.Is(err, io.EOF) {
			text, next.open = f.trimZeros(text), true
		} else {
			return next, err
		}
		// Files that were joined carry a mark at the start of each.
		next.text = bytes.TrimPrefix(trimEnd(text), []byte(byteOrderMark))
		if len(next.text) > 0 {
			return next, nil
		}
		if err != nil {
			return next, err
		}
	}
}

func (f *framer) readLine() ([]byte, error) {
	text, err := f.text.ReadSlice('\n')
	if err == nil {
		return text, nil
	}
	f.gathered = append(f.gathered[:0], text...)
	for errors.Is(err, bufio.ErrBufferFull) {
		if len(f.gathered) > MaxBytes+len(byteOrderMark+"\r") {
			return nil, ErrTooLong
		}
		text, err = f.text.ReadSlice('\n')
		f.gathered = append(f.gathered, text...)
	}
	return f.gathered, err
}

// trimZeros drops what a file system leaves of blocks that a crash kept it from writing.
func (f *framer) trimZeros(text []byte) []byte {
	trimmed := bytes.TrimRight(text, "\x00")
	if len(trimmed) < len(text) {
		_ = f.noteEnd(errCutZeros)
	}
	return trimmed
}

func trimEnd(text []byte) []byte {
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\r' || c == '\t') }

// peekPastSpace skips white space and shows the byte after it.
func (f *framer) peekPastSpace() (byte, error) {
	for {
		head, err := f.text.Peek(1)
		if err != nil {
			return 0, err
		}
		if !isSpace(head[0]) {
			return head[0], nil
		}
		if head[0] == '\n' {
			f.line++
		}
		f.skip(1)
	}
}

// skip passes bytes that were peeked at, which cannot fail.
func (f *framer) skip(n int) { _, _ = f.text.Discard(n) }
