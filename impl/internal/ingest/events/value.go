package events

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/assent-go/assent/impl/internal/ingest/input"
)

// jsonMark starts the Value of anything but a string or base64, so that the
// number 1 is not the string "1". No string starts with it, since it is not
// UTF-8. Base64 can, and is then marked too: JSON never follows a mark with
// another, so no two different values are ever given the same bytes.
const jsonMark = "\xff\x00assent:json\x00"

// Written undoes the marking of an [Event.Value], for showing it to people. It
// returns the bytes that were given, or the canonical text of another JSON value.
func Written(value []byte) (written []byte, isJSON bool) {
	written, marked := bytes.CutPrefix(value, []byte(jsonMark))
	return written, marked && !bytes.HasPrefix(written, []byte(jsonMark))
}

// alphabets never disagree about a text that two of them accept.
var alphabets = [...]*base64.Encoding{
	base64.StdEncoding.Strict(), base64.RawStdEncoding.Strict(),
	base64.URLEncoding.Strict(), base64.RawURLEncoding.Strict(),
}

func (r *Reader) readValue() (err error) {
	switch {
	case r.valueB64.Given() && r.value.Given():
		return r.Blame(fmt.Errorf("%q and %q are both given: keep one", r.value.Key(), r.valueB64.Key()))
	case r.valueB64.Given():
		r.event.Value, err = r.readBase64()
	case r.objects.IsTable():
		return r.readCell()
	case r.value.IsString():
		r.event.Value, err = r.readString()
	case r.value.Present():
		r.event.Value, err = r.value.Canonical()
		r.event.Value = r.mark(r.event.Value)
	default:
		return r.noValue()
	}
	return err
}

func (r *Reader) noValue() error {
	return r.Blame(fmt.Errorf("%q or %q is missing", r.value.Key(), r.valueB64.Key()))
}

// readCell takes a value as it is written, spaces and all. An empty cell is the empty value.
func (r *Reader) readCell() (err error) {
	cell, hasColumn := r.value.Cell()
	if _, hasBase64 := r.valueB64.Cell(); !hasColumn && !hasBase64 {
		return r.noValue()
	}
	if r.value.Present() {
		_, err = r.readString()
	}
	r.decoded = append(r.decoded[:0], cell...)
	r.event.Value = r.decoded
	return err
}

func (r *Reader) readString() ([]byte, error) {
	text, err := r.value.Text()
	if fault, isFault := errors.AsType[*input.Error](err); isFault {
		fault.Cause = fmt.Errorf(`%w (binary values belong in "value_b64")`, fault.Cause)
	}
	return text, err
}

func (r *Reader) readBase64() ([]byte, error) {
	if text, err := r.valueB64.Text(); err == nil {
		for _, alphabet := range alphabets {
			if r.decoded, err = alphabet.AppendDecode(r.decoded[:0], text); err != nil {
				continue
			}
			if bytes.HasPrefix(r.decoded, []byte(jsonMark)) {
				return r.mark(r.decoded), nil
			}
			return r.decoded, nil
		}
	}
	return nil, r.valueB64.Refuse("a string in base64")
}

func (r *Reader) mark(value []byte) []byte {
	r.marked = append(append(r.marked[:0], jsonMark...), value...)
	return r.marked
}
