package events

import (
	"bytes"
	"fmt"
	"math"
	"time"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

const wantedTime = `integer nanoseconds, or an RFC 3339 time with its zone from the years 1678 to 2261, such as "2026-03-01T12:00:00.25Z"`

// readTimes reads an operation's start and end. A read must have both.
func (r *Reader) readTimes() (err error) {
	event := &r.event
	if event.Start, event.HasStart, err = r.readTime(r.start); err != nil {
		return err
	}
	if event.End, event.HasEnd, err = r.readTime(r.end); err != nil {
		return err
	}
	if event.HasStart && event.HasEnd && event.End < event.Start {
		return r.end.Refuse(fmt.Sprintf("no earlier than %q (%s)", r.start.Key(), r.start.Raw()))
	}
	return nil
}

func (r *Reader) readTime(field *input.Field) (nanoseconds int64, given bool, err error) {
	if err := field.Once(); err != nil || !field.Given() && r.event.Op != spec.Read {
		return 0, false, err
	}
	if field.IsString() && bytes.ContainsAny(field.Raw(), `:\`) {
		return parseTime(field)
	}
	if nanoseconds, err = field.Int(); err != nil || nanoseconds == math.MinInt64 {
		return 0, false, field.Refuse(wantedTime)
	}
	return nanoseconds, true, nil
}

// layouts has RFC 3339, and the shorter zones of ISO 8601 that zap and PostgreSQL write.
var layouts = [...]string{time.RFC3339Nano, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"}

// parseTime also takes what RFC 3339 allows besides the usual form: lower case, and a space before the hour.
func parseTime(field *input.Field) (nanoseconds int64, given bool, err error) {
	text, err := field.Text()
	if err != nil {
		return 0, false, err
	}
	parsed, err := time.Parse(time.RFC3339Nano, string(text))
	for i := 0; err != nil && i < len(layouts); i++ {
		parsed, err = time.Parse(layouts[i], string(bytes.Replace(bytes.ToUpper(text), []byte(" "), []byte("T"), 1)))
	}
	if year := parsed.UTC().Year(); err != nil || year < 1678 || year > 2261 {
		return 0, false, field.Refuse(wantedTime)
	}
	return parsed.UnixNano(), true, nil
}
