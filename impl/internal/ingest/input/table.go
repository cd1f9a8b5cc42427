package input

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	delimiters = ",;\t|"
	// maxTitles is how many lines may come before a header.
	maxTitles = 20
	quoteRule = "a cell that holds a quote is itself in quotes, and doubles those within"
)

// table reads CSV. Each cell that a field wants is written into the frame as a
// JSON string, so that one set of rules judges the fields of either form.
type table struct {
	rows   *csv.Reader
	source io.LimitedReader
	header []string
	// columns has the field of each column, or nil.
	columns []*Field
	// above counts the lines before the header.
	above int
	row   []string
	text  []byte
	// last is the last byte that was read.
	last byte
}

func (t *table) Read(buffer []byte) (int, error) {
	n, err := t.source.Read(buffer)
	if n > 0 {
		t.last = buffer[n-1]
	}
	return n, err
}

// EndsInACell reports, after [io.EOF], whether a table has no end to its last cell, which may then have been cut.
func (r *Reader) EndsInACell() bool {
	return r.IsTable() && !strings.ContainsRune("\x00\r\n\"", rune(r.framer.table.last))
}

// AllowTable lets the input be CSV, if a header row names one of these keys. It
// must come after the calls of Field, and before the first of Next.
func (r *Reader) AllowTable(keys ...string) { r.framer.tableKeys = keys }

// IsTable reports whether the input has turned out to be CSV.
func (r *Reader) IsTable() bool { return r.framer.layout == rows }

// findTable looks for a header. Only titles may stand above it: a row of data there would be lost.
func (f *framer) findTable() (found bool, _ error) {
	ahead, _ := f.text.Peek(bufferBytes) // A failure comes up again.
	lines := bytes.SplitAfterN(ahead, []byte{'\n'}, maxTitles+2)
	for at, line := range lines[:min(len(lines), maxTitles+1)] {
		for _, delimiter := range delimiters {
			header := cellsOf(line, delimiter)
			isData := func(title []byte) bool { return !isTitle(title, delimiter) }
			if len(header) < 2 || !slices.ContainsFunc(header, f.isTableKey) || slices.ContainsFunc(lines[:at], isData) {
				continue
			}
			f.skip(len(bytes.Join(lines[:at+1], nil)))
			f.line += at + 1
			f.openTable(header, delimiter, isSpaced(line, delimiter))
			return true, nil
		}
		if first, _, more := bytes.Cut(trimEnd(line), []byte{'\r'}); more && bytes.ContainsAny(first, delimiters) && len(lines) == 1 {
			return false, errOnlyCR
		}
	}
	return false, nil
}

func (f *framer) isTableKey(name string) bool {
	return slices.ContainsFunc(f.tableKeys, func(key string) bool { return IsWord([]byte(name), Lower(key)) })
}

func isTitle(line []byte, delimiter rune) bool {
	cells := slices.DeleteFunc(cellsOf(line, delimiter), isBlank)
	return len(cells) <= 1 && !bytes.Contains(line, []byte(`{"`)) || bytes.HasPrefix(line, []byte("#"))
}

// cellsOf gives the trimmed cells of one line, or none if it is not CSV.
func cellsOf(line []byte, delimiter rune) []string {
	if bytes.ContainsRune(trimEnd(line), '\r') {
		return nil
	}
	reader := csv.NewReader(bytes.NewReader(line))
	reader.Comma, reader.TrimLeadingSpace = delimiter, isSpaced(line, delimiter)
	cells, err := reader.Read()
	if err != nil {
		return nil
	}
	for i := range cells {
		cells[i] = trimName(cells[i])
	}
	return cells
}

// isSpaced reports whether a space follows each delimiter of a header. In such a table, the
// spaces that start a cell belong to the delimiter: a value that has some of its own is quoted.
func isSpaced(header []byte, delimiter rune) bool {
	return delimiter != '\t' && bytes.Count(header, []byte(string(delimiter)+" ")) == bytes.Count(header, []byte(string(delimiter)))
}

func trimName(cell string) string { return strings.TrimSpace(strings.TrimPrefix(cell, byteOrderMark)) }

func isBlank(cell string) bool { return strings.TrimSpace(cell) == "" }

func (f *framer) openTable(header []string, delimiter rune, spaced bool) {
	t := &table{header: header, above: f.line - 1, source: io.LimitedReader{R: f.text}}
	t.rows = csv.NewReader(t)
	t.rows.Comma, t.rows.TrimLeadingSpace, t.rows.FieldsPerRecord, t.rows.ReuseRecord = delimiter, spaced, -1, true
	f.table, f.layout = t, rows
}

// nextRow passes over empty rows, and the headers of files that were joined.
func (f *framer) nextRow() (frame, error) {
	for t := f.table; ; {
		var err error
		t.source.N = MaxBytes + bufferBytes
		if t.row, err = t.rows.Read(); t.source.N == 0 {
			return frame{line: f.line}, ErrTooLong
		}
		if fault, isFault := errors.AsType[*csv.ParseError](err); isFault {
			return frame{line: t.above + fault.StartLine}, fmt.Errorf("invalid CSV: %w (%s)", fault.Err, quoteRule)
		} else if err != nil {
			return frame{line: f.line}, f.noteEnd(err)
		}
		line, _ := t.rows.FieldPos(0)
		f.line = t.above + line + 1
		isHeader := slices.EqualFunc(t.row, t.header, func(cell, name string) bool { return trimName(cell) == name })
		if !isHeader && !allBlank(t.row) {
			return frame{line: t.above + line}, t.checkRow()
		}
	}
}

func allBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return !isBlank(cell) })
}

func (t *table) checkRow() error {
	switch cells, columns := len(t.row), len(t.header); {
	case strings.HasSuffix(t.row[cells-1], "\x00"):
		return errors.New("the row ends in zero bytes, as a crash leaves them: remove it")
	case cells < columns:
		return fmt.Errorf("the row has %d of the header's %d cells: complete it or remove it", cells, columns)
	case !allBlank(t.row[columns:]):
		return fmt.Errorf("the row has %d cells, and the header %d: a cell that holds %q needs quotes", cells, columns, t.rows.Comma)
	}
	return nil
}

// splitRow sets the fields from the current row. A blank cell is an absent field.
func (r *Reader) splitRow() error {
	t := r.framer.table
	for _, name := range t.header[len(t.columns):] {
		t.columns = append(t.columns, r.lookUp([]byte(name)))
	}
	r.clearFields()
	t.text = t.text[:0]
	for i, field := range t.columns {
		if field == nil {
			continue
		}
		if field.twice = field.column != 0 && field.column != i+1; field.twice && !field.occasional {
			return r.Blame(fmt.Errorf("the header has %q twice", field.key))
		}
		if field.column = i + 1; !isBlank(t.row[i]) {
			field.start = len(t.text)
			t.text = appendString(t.text, strings.TrimSpace(t.row[i]))
			field.end, field.plain = len(t.text), false
		}
	}
	r.current.text = t.text
	return nil
}

// appendString quotes a cell. Unlike the library it repairs no byte, so that whoever reads the field refuses it.
func appendString(text []byte, cell string) []byte {
	text = append(text, '"')
	for _, c := range []byte(cell) {
		switch {
		case c == '"' || c == '\\':
			text = append(text, '\\', c)
		case c < ' ':
			text = fmt.Appendf(text, `\u%04x`, c)
		default:
			text = append(text, c)
		}
	}
	return append(text, '"')
}

// Cell returns the field's cell exactly as it is, even if blank. It reports false unless a table has that column.
func (f *Field) Cell() (string, bool) {
	if f.column == 0 {
		return "", false
	}
	return f.reader.framer.table.row[f.column-1], true
}
