package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	bufferBytes   = 64 << 10
	byteOrderMark = "\uFEFF"
)

// cutError is the end of an input that should have gone on.
type cutError string

func (e cutError) Error() string { return "the input is cut short: " + string(e) }

const (
	errCutGzip      cutError = "the gzip data ends early"
	errCutCharacter cutError = "it ends inside a UTF-16 character"
	errCutArray     cutError = "the array is never closed"
	errCutZeros     cutError = "it ends in zero bytes"
)

// foreignFormats are recognised only so that the error can name them.
var foreignFormats = []struct{ magic, name, remedy string }{
	{"\xff\xfe\x00\x00", "UTF-32", "convert it to UTF-8"},
	{"\x00\x00\xfe\xff", "UTF-32", "convert it to UTF-8"},
	{gzipMagic, "gzip inside gzip", "unpack it first"},
	{"\x28\xb5\x2f\xfd", "zstd", "unpack it first"},
	{"\xfd7zX", "xz", "unpack it first"},
	{"BZh", "bzip2", "unpack it first"},
	{"PK\x03\x04", "a zip archive", "unpack it first"},
}

// decode returns the text of source in UTF-8. Gzip data may unpack to limit bytes.
func decode(source io.Reader, limit int64) (*bufio.Reader, error) {
	text, head, err := unpack(source, limit)
	if err != nil {
		return nil, err
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, fmt.Errorf("this is %s, which is not read: %s", format.name, format.remedy)
		}
	}
	if order := utf16Order(head); order != nil {
		text, head, err = sniff(&utf16Reader{source: text, order: order})
	}
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = text.Discard(len(byteOrderMark)) // It is in the buffer.
	}
	return text, err
}

// unpack is sniff on what is inside a gzip file, or on any other file as it is.
func unpack(source io.Reader, limit int64) (*bufio.Reader, []byte, error) {
	file, head, err := sniff(source)
	if err != nil || !bytes.HasPrefix(head, []byte(gzipMagic)) {
		return file, head, err
	}
	unpacked, err := newGzipReader(file, limit)
	if err != nil {
		return nil, nil, err
	}
	return sniff(unpacked)
}

// buffers has those of the readers that were closed. A sidecar reads thousands of small bodies a second.
var buffers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferBytes) }}

// sniff buffers source and shows its first bytes, of which a short file has fewer.
func sniff(source io.Reader) (*bufio.Reader, []byte, error) {
	buffered := buffers.Get().(*bufio.Reader)
	buffered.Reset(&stickyReader{source: source})
	head, err := buffered.Peek(4)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

// stickyReader repeats its first error, which a bufio.Reader reports only once.
// It also keeps a terminal from being asked for more after its end of input.
type stickyReader struct {
	source io.Reader
	err    error
}

func (r *stickyReader) Read(into []byte) (n int, _ error) {
	if r.err == nil {
		n, r.err = r.source.Read(into)
	}
	return n, r.err
}

// utf16Order is nil unless the text is UTF-16. JSON starts with an ASCII
// character, so without a mark the zero byte shows the order.
func utf16Order(head []byte) binary.ByteOrder {
	switch {
	case len(head) < 2:
		return nil
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return binary.LittleEndian
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return binary.BigEndian
	default:
		return nil
	}
}

// utf16Reader converts to UTF-8. The usual converters replace half a surrogate
// pair with U+FFFD, which makes different values equal. This one writes a byte
// that is not UTF-8, so that the field holding it is refused.
type utf16Reader struct {
	source    *bufio.Reader
	order     binary.ByteOrder
	converted bytes.Buffer
}

func (r *utf16Reader) Read(into []byte) (int, error) {
	if r.converted.Len() == 0 {
		_, err := r.source.Peek(utf8.UTFMax)
		units, _ := r.source.Peek(r.source.Buffered())
		used := r.convert(units)
		if used == 0 {
			if len(units) > 0 && errors.Is(err, io.EOF) {
				err = errCutCharacter
			}
			return 0, err
		}
		_, _ = r.source.Discard(used) // It is in the buffer.
	}
	return r.converted.Read(into)
}

// convert takes the whole characters from units, and says how many bytes that was.
func (r *utf16Reader) convert(units []byte) int {
	rest := units
	for len(rest) >= 2 {
		unit := rune(r.order.Uint16(rest))
		if !utf16.IsSurrogate(unit) {
			r.converted.WriteRune(unit)
			rest = rest[2:]
			continue
		}
		if len(rest) < 4 {
			break
		}
		if pair := utf16.DecodeRune(unit, rune(r.order.Uint16(rest[2:]))); pair != utf8.RuneError {
			r.converted.WriteRune(pair)
			rest = rest[4:]
		} else {
			r.converted.WriteByte(0xff)
			rest = rest[2:]
		}
	}
	return len(units) - len(rest)
}
