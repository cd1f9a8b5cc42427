package events

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

// none, in place of the user's word, turns one of ours off.
const none = "-"

const opNames = "propose, decide, state, observe, lost, resume, lead, ack, read or reject"

// uses lists the fields that each op reads, besides op, node and log.
var uses = map[spec.Op][]string{
	spec.Propose: {"value", "value_b64"},
	spec.Reject:  {"value", "value_b64"},
	spec.Decide:  {"slot", "prev", "internal", "tag", "value", "value_b64"},
	spec.State:   {"slot", "value", "value_b64"},
	spec.Observe: {"slot", "vars", "per"},
	spec.Resume:  {"slot"},
	spec.Lead:    {"term"},
	spec.Ack:     {"slot", "start", "end", "value", "value_b64"},
	spec.Read:    {"slot", "start", "end"},
	spec.Lost:    {},
}

var fieldNames = []string{"node", "op", "slot", "value", "value_b64", "prev", "internal", "tag", "log", "term", "start", "end", "vars", "per"}

// Mapping says how a user's own words stand for ours, and remembers which of them
// its readers have met. The zero value changes no word.
type Mapping struct {
	// renames is in the order of the flags, and so is words.
	renames []*rename
	words   []*word
	// only is the op of every line, if there is one.
	only      spec.Op
	skipOther bool
}

// rename is one --field.
type rename struct {
	flag string
	// op is empty if it holds for all. The field vars may have a variable.
	op                    spec.Op
	field, variable, path string
	// wanted says that some event could have had the field, and found that one had.
	wanted, found bool
}

// word is a value of the field op.
type word struct {
	op spec.Op
	// text is in lower case. A word of our own has no flag.
	text, flag string
	found      bool
}

// ParseMapping reads the values of --field, --op and --skip-other.
func ParseMapping(fields, words []string, skipOther bool) (*Mapping, error) {
	m := &Mapping{skipOther: skipOther}
	for _, flag := range fields {
		if err := m.addRename(flag); err != nil {
			return nil, fmt.Errorf("--field %s: %w", flag, err)
		}
	}
	for _, flag := range words {
		if err := m.addWord(flag); err != nil {
			return nil, fmt.Errorf("--op %s: %w", flag, err)
		}
	}
	if m.only != "" && (len(words) > 1 || m.find("", "op", "") != nil) {
		return nil, fmt.Errorf("--op %s makes every line that, so it goes with no other --op and no --field op", m.only)
	}
	if m.find("", "vars", "") != nil && len(m.variables()) > 0 {
		return nil, errors.New("--field: give either vars or single variables, not both")
	}
	return m, nil
}

func (m *Mapping) addRename(flag string) error {
	ours, path, _ := strings.Cut(flag, "=")
	next := &rename{flag: flag, field: ours, path: path}
	switch first, rest, _ := strings.Cut(ours, "."); {
	case path == "":
		return errors.New("write OURS=THEIRS, such as slot=entry.index")
	case first == "vars" && rest != "":
		next.field, next.variable = first, rest
	case uses[spec.Op(first)] != nil && rest != "":
		next.op, next.field = spec.Op(first), rest
		if rest != "node" && rest != "log" && !slices.Contains(uses[next.op], rest) {
			return fmt.Errorf("%s has no field %q", first, rest)
		}
	case !slices.Contains(fieldNames, ours):
		return fmt.Errorf("%q is not a field of an event. Ours comes first, and is one of %s", ours, strings.Join(fieldNames, ", "))
	}
	if earlier := m.find(next.op, next.field, next.variable); earlier != nil && earlier.op == next.op {
		return fmt.Errorf("%s is already read from %q. For one op alone, write as in decide.value=PATH", ours, earlier.path)
	}
	m.renames = append(m.renames, next)
	return nil
}

func (m *Mapping) addWord(flag string) error {
	ours, theirs, renamed := strings.Cut(flag, "=")
	next := &word{op: spec.Op(ours), text: input.Lower(theirs), flag: flag}
	switch {
	case uses[next.op] == nil:
		return fmt.Errorf("%q is not an op. Ours comes first, and is %s", ours, opNames)
	case !renamed:
		m.only = next.op
	case theirs == "":
		return errors.New("write OURS=THEIRS, such as decide=applied")
	case theirs != none && slices.ContainsFunc(m.words, func(w *word) bool { return w.text == next.text }):
		return fmt.Errorf("%q already stands for an op", theirs)
	default:
		m.words = append(m.words, next)
	}
	return nil
}

// find gives the rename that holds for an op's field, or nil.
func (m *Mapping) find(op spec.Op, field, variable string) (general *rename) {
	for _, r := range m.renames {
		if r.field == field && r.variable == variable && r.op == op {
			return r
		} else if r.field == field && r.variable == variable && r.op == "" {
			general = r
		}
	}
	return general
}

// path says where an op's field is read from.
func (m *Mapping) path(op spec.Op, field string) string {
	switch r := m.find(op, field, ""); {
	case r != nil:
		return r.path
	case field == "tag", field == "log" && !m.HasLogs(), field == "op" && m.only != "":
		return none
	}
	return field
}

func (m *Mapping) variables() []*rename {
	variables := slices.DeleteFunc(slices.Clone(m.renames), func(r *rename) bool { return r.variable == "" })
	slices.SortFunc(variables, func(a, b *rename) int { return strings.Compare(a.variable, b.variable) })
	return variables
}

// vocabulary is the user's words, and then ours for each op that has none of theirs.
func (m *Mapping) vocabulary() []*word {
	all := slices.Clone(m.words)
	for _, op := range ops {
		if !slices.ContainsFunc(m.words, func(w *word) bool { return w.op == op }) {
			all = append(all, &word{op: op, text: string(op)})
		}
	}
	return slices.DeleteFunc(all, func(w *word) bool { return w.text == none })
}

// reads reports whether a path is, or lies within, one that some field is read from.
func (m *Mapping) reads(path string) bool {
	within := func(field string) bool { return strings.HasPrefix(input.Lower(path)+".", input.Lower(field)+".") }
	return within("value") || within("vars") || slices.ContainsFunc(m.renames, func(r *rename) bool { return within(r.path) })
}

// isOff reports whether a flag says that one of our ops is not to be read.
func (m *Mapping) isOff(text []byte) bool {
	return slices.ContainsFunc(m.words, func(w *word) bool { return w.text == none && input.IsWord(text, string(w.op)) })
}

func (m *Mapping) isPlain() bool {
	return len(m.renames)+len(m.words) == 0 && m.only == "" && !m.skipOther
}

// HasLogs reports whether events name their logs.
func (m *Mapping) HasLogs() bool {
	return slices.ContainsFunc(m.renames, func(r *rename) bool { return r.field == "log" && r.path != none })
}

// Unmet tells, once all is read, of the flags that matched nothing. A path that no event has
// is an error, since a slip in it would hide what it should show. Internal entries and whole
// ops can well be missing from a run, and get a warning.
func (m *Mapping) Unmet() (warnings []string, err error) {
	for _, w := range m.words {
		if !w.found && w.text != none {
			warnings = append(warnings, fmt.Sprintf("--op %s matches no line", w.flag))
		}
	}
	for _, r := range m.renames {
		if r.found || !r.wanted {
			continue
		}
		if unmet := fmt.Errorf("--field %s: no event has %q", r.flag, r.path); r.field == "internal" {
			warnings = append(warnings, unmet.Error())
		} else {
			err = errors.Join(err, unmet)
		}
	}
	return warnings, err
}
