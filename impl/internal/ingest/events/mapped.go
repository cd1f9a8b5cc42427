package events

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

// mapped is what a reader of the user's own words needs besides.
type mapped struct {
	*Mapping
	vocabulary []*word
	shapes     map[spec.Op]*shape
	skipped    uint64
	// suspect tells of the first skipped line that has the fields of a decision.
	suspect error
}

// shape is where the events of one op have their fields.
type shape struct {
	fields
	log, tag  *input.Field
	namesNode bool
	// used is all that are read, and renamed those that a flag names.
	used               []*input.Field
	renamed, variables []binding
}

type binding struct {
	*rename
	from *input.Field
}

// NewFileReader is [NewReader] for a user's file, which may be CSV, and in the words of a mapping.
func NewFileReader(source io.Reader, name, defaultNode string, mapping *Mapping) *Reader {
	var r *Reader
	if mapping.isPlain() {
		r = NewReader(source, name, defaultNode)
	} else {
		r = &Reader{objects: input.NewReader(source, name), defaultNode: defaultNode, names: map[string]string{}}
		r.bind(mapping)
	}
	r.objects.AllowTable(mapping.tableKeys()...)
	r.objects.Watch(groupings...)
	return r
}

// tableKeys is the columns by which a header is known.
func (m *Mapping) tableKeys() (keys []string) {
	for _, op := range ops {
		for _, field := range []string{"slot", "value", "value_b64", "term"} {
			keys = append(keys, m.path(op, field))
		}
	}
	slices.Sort(keys)
	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return key == none })
}

func (r *Reader) bind(mapping *Mapping) {
	r.mapped = &mapped{Mapping: mapping, vocabulary: mapping.vocabulary(), shapes: map[spec.Op]*shape{}}
	r.op = r.at(mapping.path("", "op"))
	for _, op := range ops {
		r.mapped.shapes[op] = r.shapeOf(op)
	}
	if mapping.skipOther && mapping.only != "" {
		r.objects.SkipText(nil, nil)
	} else if mapping.skipOther {
		r.objects.SkipText(r.op, func(text []byte) bool { return r.mapped.lookUp(text) != nil })
	}
}

func (r *Reader) at(path string) *input.Field {
	if path == none {
		return r.objects.NoField(path)
	}
	return r.objects.Path(path)
}

func (r *Reader) shapeOf(op spec.Op) *shape {
	m, s := r.mapped, &shape{}
	at := func(name string) *input.Field {
		path := m.path(op, name)
		if path == none || name != "node" && name != "log" && !slices.Contains(uses[op], name) {
			return r.objects.NoField(name)
		}
		field := r.objects.Path(path)
		if s.used = append(s.used, field); m.find(op, name, "") != nil {
			s.renamed = append(s.renamed, binding{m.find(op, name, ""), field})
		}
		return field
	}
	s.fields = fields{
		node: at("node"), slot: at("slot"), prev: at("prev"), internal: at("internal"), value: at("value"), valueB64: at("value_b64"),
		vars: at("vars"), term: at("term"), start: at("start"), end: at("end"), per: at("per"),
	}
	s.namesNode = m.find(op, "node", "") != nil && m.path(op, "node") != none
	if m.HasLogs() {
		s.log = at("log")
	}
	if op == spec.Decide && m.path(op, "tag") != none {
		s.tag = at("tag")
	}
	if op == spec.Observe {
		for _, variable := range m.variables() {
			bound := binding{variable, r.at(variable.path)}
			s.used, s.renamed, s.variables = append(s.used, bound.from), append(s.renamed, bound), append(s.variables, bound)
		}
	}
	return s
}

func (m *mapped) lookUp(text []byte) *word {
	for _, w := range m.vocabulary {
		if input.IsWord(text, w.text) {
			return w
		}
	}
	return nil
}

// Skipped counts the lines that were passed over.
func (r *Reader) Skipped() uint64 {
	if r.mapped == nil {
		return 0
	}
	return r.mapped.skipped + r.objects.SkippedText()
}

// Suspect tells of the first skipped line that has the fields of a decision. It is nil if there is none.
func (r *Reader) Suspect() error {
	if r.mapped == nil {
		return nil
	}
	return r.mapped.suspect
}

// groupings are the usual keys for the name of a log.
var groupings = []string{"group", "shard", "log"}

// Grouping is a key of the events that is not read, and may name their logs. It is empty if there is none.
func (r *Reader) Grouping() string { return r.objects.Sighted() }

func (r *Reader) nextMapped() (*Event, error) {
	found, err := r.seek()
	if err != nil {
		return nil, err
	}
	r.event = Event{Op: found.op}
	if err := r.readShape(r.mapped.shapes[found.op]); err != nil {
		if fault, isFault := errors.AsType[*input.Error](err); isFault && found.flag == "" && len(r.mapped.words) > 0 {
			fault.Cause = fmt.Errorf("%w (if %q is not Assent's op here, add --op %[2]s=%s)", fault.Cause, found.op, none)
		}
		return nil, err
	}
	return &r.event, nil
}

// seek moves to the next object that is an event.
func (r *Reader) seek() (*word, error) {
	for m := r.mapped; ; m.skipped++ {
		if err := r.objects.Next(); err != nil {
			return nil, err
		}
		if m.only != "" {
			return &word{op: m.only}, nil
		}
		if err := r.op.Once(); err != nil {
			return nil, err
		}
		text, err := r.op.Text()
		if err != nil {
			text = r.op.Raw()
		}
		if found := m.lookUp(text); found != nil {
			found.found = true
			return found, nil
		}
		if !m.skipOther {
			return nil, r.op.Refuse("an op, or a word that --op names")
		}
		if s := m.shapes[spec.Decide]; m.suspect == nil && s.slot.Given() && (s.value.Given() || s.valueB64.Given()) && !m.isOff(text) {
			m.suspect = r.Blame(fmt.Errorf("this line is skipped for its op %.40q, though it has a slot and a value; --op decide=WORD may be repeated", text))
		}
	}
}

func (r *Reader) readShape(s *shape) (err error) {
	for _, field := range s.used {
		if err := field.Once(); err != nil {
			return err
		}
	}
	for _, b := range s.renamed {
		_, isCell := b.from.Cell()
		b.wanted, b.found = true, b.found || b.from.Present() || isCell
	}
	r.fields, r.variables = s.fields, s.variables
	if s.namesNode && !r.node.Given() {
		return r.node.Refuse("a node's name")
	}
	if err := r.readNode(); err != nil {
		return err
	}
	if s.log != nil {
		if err := r.readLog(s.log); err != nil {
			return err
		}
	}
	if s.tag != nil {
		if r.event.Tag, err = s.tag.Uint(); err != nil {
			return err
		}
	}
	return r.readOperands()
}

func (r *Reader) readLog(field *input.Field) error {
	if string(field.Raw()) == `""` {
		return nil
	}
	name, err := field.ID()
	if err == nil {
		r.event.Log = r.intern(name)
	}
	return err
}

// gatherVars makes an object of the single variables that the line has.
func (r *Reader) gatherVars() error {
	object := []byte{'{'}
	for _, variable := range r.variables {
		if !variable.from.Present() {
			continue
		}
		value, err := variable.from.Typed()
		if err != nil {
			return err
		}
		if object, err = jsontext.AppendQuote(object, variable.variable); err != nil {
			return r.Blame(err)
		}
		object = append(append(append(object, ':'), value...), ',')
	}
	r.event.Vars = append(bytes.TrimSuffix(object, []byte{','}), '}')
	return nil
}
