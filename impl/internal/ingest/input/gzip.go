package input

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

const gzipMagic = "\x1f\x8b"

// ErrUnpacksTooFar is the cause when gzip data holds more than [Reader.LimitUnpacked] allows.
var ErrUnpacksTooFar = errors.New("the gzip data unpacks to more than the limit")

var errAfterGzip = errors.New("the gzip data is followed by bytes that are neither gzip nor zeros up to the end")

// gzipReader unpacks one member after another. The library could do that too, but
// it would take the zeros that pad a file to a whole block for a damaged member.
type gzipReader struct {
	file   *bufio.Reader
	member gzip.Reader
	// room is how many more bytes may be unpacked.
	room int64
}

func newGzipReader(file *bufio.Reader, limit int64) (*gzipReader, error) {
	r := &gzipReader{file: file, room: limit}
	return r, r.openMember()
}

func (r *gzipReader) Read(into []byte) (int, error) {
	for {
		n, err := r.member.Read(into)
		if r.room -= int64(n); r.room < 0 {
			return 0, ErrUnpacksTooFar
		}
		if !errors.Is(err, io.EOF) {
			return n, explainGzip(err)
		}
		if n > 0 {
			return n, nil // The member repeats its EOF.
		}
		if err := r.nextMember(); err != nil {
			return 0, err
		}
	}
}

func (r *gzipReader) openMember() error {
	err := r.member.Reset(r.file)
	r.member.Multistream(false)
	return explainGzip(err)
}

// nextMember returns [io.EOF] if nothing follows, or only zeros.
func (r *gzipReader) nextMember() error {
	// A failure to read comes up again in either branch.
	if head, _ := r.file.Peek(len(gzipMagic)); len(head) > 0 && string(head) == gzipMagic[:len(head)] {
		return r.openMember()
	}
	for {
		switch next, err := r.file.ReadByte(); {
		case err != nil:
			return explainGzip(err)
		case next != 0:
			return errAfterGzip
		}
	}
}

func explainGzip(err error) error {
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errCutGzip
	default:
		return fmt.Errorf("cannot unpack the gzip data: %w", err)
	}
}
