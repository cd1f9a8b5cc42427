package natswatch

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/zeebo/xxh3"
)

// A page has at most so many messages and bytes, or else one message.
const (
	pageMessages = 4096
	pageBytes    = 1 << 20
)

// message is what is kept of a stored message. Its payload and headers are dropped as soon as they are hashed.
type message struct {
	sequence uint64
	subject  string
	// time is when the leader stored it, in nanoseconds.
	time             int64
	headers, payload [16]byte
	// ttl is the life that its own header gives it: zero if it has none, and negative for ever.
	ttl time.Duration
}

func newMessage(sequence uint64, subject string, time int64, headers nats.Header, payload []byte) message {
	m := message{sequence: sequence, subject: subject, time: time, payload: xxh3.Hash128(payload).Bytes()}
	if len(headers) == 0 {
		return m
	}
	var text []byte
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		for _, value := range headers[name] {
			text = append(binary.AppendUvarint(text, uint64(len(name))), name...)
			text = append(binary.AppendUvarint(text, uint64(len(value))), value...)
		}
	}
	m.headers, m.ttl = xxh3.Hash128(text).Bytes(), parseTTL(headers.Get("Nats-TTL"))
	return m
}

func parseTTL(header string) time.Duration {
	if header == "never" {
		return -1
	} else if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	ttl, _ := time.ParseDuration(header) // Anything else gives no life of its own.
	return ttl
}

// lacking stands in a row for a message that a replica has been shown to lack.
var lacking = new(message)

// appendValue writes what a replica has decided at a slot.
func (m *message) appendValue(value []byte) []byte {
	if m == lacking {
		return append(value, "no message"...)
	}
	value = binary.BigEndian.AppendUint64(value, uint64(m.time))
	return append(append(append(value, m.headers[:]...), m.payload[:]...), m.subject...)
}

// page is what one replica holds from some sequence on.
type page struct {
	messages []message
	// more says that the replica has messages beyond the last of these.
	more bool
	err  error
}

// last is the highest sequence in the page, or zero.
func (p page) last() uint64 {
	if len(p.messages) == 0 {
		return 0
	}
	return p.messages[len(p.messages)-1].sequence
}

// reader reads given replicas of one stream.
type reader interface {
	// read gives a page of up to count messages for each replica.
	read(ctx context.Context, described *stream, replicas []string, from uint64, count int) []page
	// release removes whatever it has created on the servers. It may read again afterwards.
	release()
}

// row is what each of some replicas holds at one sequence. It has nil for one that gave nothing there.
type row struct {
	sequence uint64
	held     []*message
}

// rowsOf sets pages side by side, through a sequence. It has no row at which all gave nothing.
func rowsOf(pages []page, through uint64) (rows []row) {
	for taken := make([]int, len(pages)); ; {
		next := row{held: make([]*message, len(pages))}
		for i, p := range pages {
			if taken[i] < len(p.messages) && (next.sequence == 0 || p.messages[taken[i]].sequence < next.sequence) {
				next.sequence = p.messages[taken[i]].sequence
			}
		}
		if next.sequence == 0 || next.sequence > through {
			return rows
		}
		for i, p := range pages {
			if taken[i] < len(p.messages) && p.messages[taken[i]].sequence == next.sequence {
				next.held[i] = &p.messages[taken[i]]
				taken[i]++
			}
		}
		rows = append(rows, next)
	}
}

// horizon is the sequence, up to a limit, through which all pages are complete.
func horizon(pages []page, limit uint64) uint64 {
	for _, p := range pages {
		if p.more {
			limit = min(limit, p.last())
		}
	}
	return limit
}

func isServed(m *message) bool { return m != nil && m != lacking }

// first is the first message in the row. Every row has one.
func (r row) first() *message { return r.held[slices.IndexFunc(r.held, isServed)] }

func (r row) hasGap() bool { return slices.Contains(r.held, nil) }

// differences names the parts in which the messages that are served differ.
func (r row) differences() (fields []string) {
	first := r.first()
	note := func(field string, differs bool) {
		if differs && !slices.Contains(fields, field) {
			fields = append(fields, field)
		}
	}
	for _, m := range r.held {
		if isServed(m) {
			note("subject", m.subject != first.subject)
			note("headers", m.headers != first.headers)
			note("time", m.time != first.time)
			note("payload", m.payload != first.payload)
		}
	}
	return fields
}
