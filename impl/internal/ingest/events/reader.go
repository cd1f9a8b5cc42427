package events

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

// ops has the commonest first.
var ops = [...]spec.Op{spec.Decide, spec.Propose, spec.Read, spec.Ack, spec.State, spec.Observe, spec.Lost, spec.Resume, spec.Reject, spec.Lead}

// Reader reads the events of one file or request.
type Reader struct {
	objects *input.Reader
	op      *input.Field
	// With a mapping, fields and variables are those of the current event's op.
	fields
	variables []binding
	mapped    *mapped
	// log and tag are nil unless ReadLogs was called.
	log, tag *input.Field
	// hex and decimal say how slots have been written.
	hex, decimal bool

	defaultNode string
	defaulted   bool
	// names holds one copy of each node's name, and lastName the one just used.
	names    map[string]string
	lastName string

	event           Event
	decoded, marked []byte
}

// fields is where an event's parts are read from.
type fields struct {
	node, slot, prev, internal, value, valueB64, vars *input.Field
	term, start, end, per                             *input.Field
}

// NewReader reads from source, which errors call name. An event that names no
// node is defaultNode's, or an error if that is empty.
func NewReader(source io.Reader, name, defaultNode string) *Reader {
	objects := input.NewReader(source, name)
	return &Reader{
		objects: objects,
		op:      objects.Field("op"),
		fields: fields{
			node:     objects.Field("node"),
			slot:     objects.Field("slot"),
			prev:     objects.Field("prev"),
			internal: objects.Field("internal"),
			value:    objects.Field("value"),
			valueB64: objects.Field("value_b64"),
			vars:     objects.Field("vars"),
			term:     objects.OccasionalField("term"),
			start:    objects.OccasionalField("start"),
			end:      objects.OccasionalField("end"),
			per:      objects.OccasionalField("per"),
		},
		defaultNode: defaultNode,
		names:       map[string]string{},
	}
}

// ReadLogs has the reader take the fields log and tag, which it otherwise ignores.
func (r *Reader) ReadLogs() { r.log, r.tag = r.objects.Field("log"), r.objects.Field("tag") }

// LimitUnpacked is [input.Reader.LimitUnpacked].
func (r *Reader) LimitUnpacked(limit int64) { r.objects.LimitUnpacked(limit) }

// Close is [input.Reader.Close].
func (r *Reader) Close() { r.objects.Close() }

// DefaultNode is a file's name without its folder, .gz and extension.
func DefaultNode(path string) string {
	name := filepath.Base(path)
	if extension := filepath.Ext(name); strings.EqualFold(extension, ".gz") {
		name = strings.TrimSuffix(name, extension)
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// Next returns the next event, which is valid until the next call, or [io.EOF].
func (r *Reader) Next() (*Event, error) {
	if r.mapped != nil {
		return r.nextMapped()
	}
	if err := r.objects.Next(); err != nil {
		return nil, err
	}
	r.event = Event{}
	if err := r.readOp(); err != nil {
		return nil, err
	}
	if err := r.readNode(); err != nil {
		return nil, err
	}
	if err := cmp.Or(r.readOperands(), r.readLogAndTag()); err != nil {
		return nil, err
	}
	return &r.event, nil
}

func (r *Reader) readLogAndTag() (err error) {
	if r.log != nil && r.log.Given() {
		err = r.readLog(r.log)
	}
	if err == nil && r.tag != nil && r.tag.Given() && r.event.Op == spec.Decide {
		r.event.Tag, err = r.tag.Uint()
	}
	return err
}

// Line is the line on which the last event starts.
func (r *Reader) Line() int { return r.objects.Line() }

// Blame adds the last event's file and line to a fault that the caller found in it.
func (r *Reader) Blame(cause error) error { return r.objects.Blame(cause) }

// CutShort says, after [io.EOF], where the input broke off. It is nil if it did not.
func (r *Reader) CutShort() error { return r.objects.CutShort() }

// EndsInACell is [input.Reader.EndsInACell].
func (r *Reader) EndsInACell() bool { return r.objects.EndsInACell() }

// UsedDefault reports whether any event so far named no node.
func (r *Reader) UsedDefault() bool { return r.defaulted }

// Bases reports whether any slot so far was written in hexadecimal, and any in decimal.
func (r *Reader) Bases() (hex, decimal bool) { return r.hex, r.decimal }

func (r *Reader) readOp() error {
	if text, err := r.op.Text(); err == nil {
		for _, op := range ops {
			if input.IsWord(text, string(op)) {
				r.event.Op = op
				return nil
			}
		}
	}
	return r.op.Refuse(opNames)
}

func (r *Reader) readNode() error {
	if !r.node.Given() {
		if r.defaultNode == "" {
			return r.Blame(errors.New(`"node" is missing, and there is no file name to take it from`))
		}
		r.event.Node, r.defaulted = r.defaultNode, true
		return nil
	}
	id, err := r.node.ID()
	if err != nil {
		return err
	}
	if string(id) != r.lastName {
		r.lastName = r.intern(id)
	}
	r.event.Node = r.lastName
	return nil
}

func (r *Reader) intern(id []byte) string {
	name, known := r.names[string(id)]
	if !known {
		name = string(id)
		r.names[name] = name
	}
	return name
}

// readOperands reads only what the op uses: a writer with one record type for
// every op fills the rest with zeros, which claim nothing.
func (r *Reader) readOperands() (err error) {
	switch r.event.Op {
	case spec.Lost:
		return nil
	case spec.Propose, spec.Reject:
		return r.readValue()
	case spec.Lead:
		if err = r.term.Once(); err == nil {
			r.event.Slot, err = r.term.Uint()
		}
		return err
	default:
		if r.event.Slot, err = r.slot.Uint(); err != nil {
			return err
		}
		isHex := r.slot.IsHex()
		r.hex, r.decimal = r.hex || isHex, r.decimal || !isHex
	}
	switch r.event.Op {
	case spec.Resume:
		return nil
	case spec.Observe:
		return r.readVars()
	case spec.Decide:
		return r.readDecision()
	case spec.Read:
		return r.readTimes()
	case spec.Ack:
		if err = r.readTimes(); err != nil {
			return err
		}
		return r.readValue()
	default:
		return r.readValue()
	}
}

func (r *Reader) readDecision() (err error) {
	event := &r.event
	if event.HasPrev = r.prev.Given(); event.HasPrev {
		if event.Prev, err = r.prev.Uint(); err != nil {
			return err
		}
		if event.Prev >= event.Slot {
			return r.prev.Refuse(fmt.Sprintf("less than %q (%d)", r.slot.Key(), event.Slot))
		}
	}
	if event.Internal, err = r.internal.Bool(); err != nil {
		return err
	}
	return r.readValue()
}

func (r *Reader) readVars() (err error) {
	if r.event.Per = r.readPer(); len(r.variables) > 0 {
		return r.gatherVars()
	}
	if _, isCell := r.vars.Cell(); !r.vars.IsObject() && (!isCell || !r.vars.Present()) {
		return r.vars.Refuse("an object")
	}
	if r.event.Vars, err = r.vars.Typed(); err == nil && r.event.Vars[0] != '{' {
		return r.vars.Refuse("an object")
	}
	return err
}

// readPer refuses nothing, since only predicates that name their rounds give the field
// a meaning. What is not one string becomes a text that can be no name.
func (r *Reader) readPer() string {
	if !r.per.Given() {
		return ""
	}
	if r.per.Once() != nil {
		return "(given twice)"
	}
	if name, err := r.per.Text(); err == nil {
		return string(name)
	}
	return "(not a string)"
}
