package client

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// maxValue is the longest value that fits, in base64, in a line of the sidecar's 16 MiB.
const maxValue = 12<<20 - 4<<10

// event is a line of JSON that is being written. docs/events.md has the fields.
type event []byte

func newEvent(op, log string) event {
	e := append(append(append(make(event, 0, 96), `{"op":"`...), op...), '"')
	if log != "" {
		return e.text("log", log)
	}
	return e
}

func (e event) key(name string) event { return append(append(append(e, `,"`...), name...), `":`...) }

func (e event) raw(key string, value []byte) event { return append(e.key(key), value...) }

func (e event) number(key string, n uint64) event { return strconv.AppendUint(e.key(key), n, 10) }

func (e event) text(key, text string) event {
	quoted, _ := json.Marshal(text) // A string cannot fail.
	return e.raw(key, quoted)
}

func (e event) time(key string, t time.Time) event {
	if t.IsZero() {
		return e
	}
	return strconv.AppendInt(e.key(key), t.UnixNano(), 10)
}

// value always uses base64: as a string, bytes that are not UTF-8 would be replaced, and different
// values made equal. A value that is too long goes by its digest, so that it is still compared.
func (e event) value(value []byte) event {
	if len(value) > maxValue {
		value = fmt.Appendf(nil, "sha256:%x", sha256.Sum256(value))
	}
	e = append(e.key("value_b64"), '"')
	from, length := len(e), base64.StdEncoding.EncodedLen(len(value))
	e = slices.Grow(e, length+len("\"}\n"))[:from+length]
	base64.StdEncoding.Encode(e[from:], value)
	return append(e, '"')
}

func (e event) end() []byte { return append(e, "}\n"...) }
