package input

import (
	"bytes"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// SkipText passes over each line that is no JSON object, unless it may be a damaged record.
// For that, matters gets the values, in lower case, that follow the last key of kind's path anywhere
// in the line. A line that starts like an object and breaks before kind is an error too. If kind
// is nil, so is any line that has a key. SkipText must come before the first call of Next.
func (r *Reader) SkipText(kind *Field, matters func(value []byte) bool) {
	r.framer.amongText = true
	if kind == nil {
		r.isOther = func(line []byte) bool {
			return !bytes.Contains(line, []byte(`{"`)) && !bytes.Contains(line, []byte(`":`))
		}
		return
	}
	key := []byte(kind.key[strings.LastIndexByte(kind.key, '.')+1:] + `"`)
	r.isOther = func(line []byte) bool {
		values, whole := valuesOf(key, []byte(Lower(string(line))))
		for _, value := range values {
			whole = whole && !matters(value)
		}
		return whole && (kind.Present() && !kind.IsObject() || !startsLikeObject(line))
	}
}

// SkippedText counts the lines that [Reader.SkipText] has passed over.
func (r *Reader) SkippedText() uint64 { return r.skippedText }

func startsLikeObject(line []byte) bool {
	at := skipSpace(line, 0)
	return byteAt(line, at) == '{' && byteAt(line, skipSpace(line, at+1)) == '"'
}

// valuesOf finds the scalars after a key, which has its closing quote. It reports false if one is broken.
func valuesOf(key, line []byte) (values [][]byte, whole bool) {
	for {
		_, rest, found := bytes.Cut(line, key)
		if !found {
			return values, true
		}
		line = rest
		colon := skipSpace(line, 0)
		start := skipSpace(line, colon+1)
		if byteAt(line, colon) != ':' || byteAt(line, start) == '{' || byteAt(line, start) == '[' {
			continue
		}
		end, _ := scanScalar(line, start)
		if end == giveUp || end == len(line) && isDigit(line[end-1]) {
			return values, false
		}
		// A string that was cut runs on to the first quote of whatever was written next.
		if next := skipSpace(line, end); next < len(line) && line[next] != ',' && line[next] != '}' {
			return values, false
		}
		value := line[start:end]
		if text, err := jsontext.AppendUnquote(nil, value); err == nil {
			value = text
		}
		values = append(values, value)
	}
}

// opensArray tells an array of objects from a line such as "[INFO] started".
func (f *framer) opensArray() bool {
	ahead, _ := f.text.Peek(bufferBytes)
	return startsLikeObject(ahead[1:])
}
