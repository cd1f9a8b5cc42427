package events

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/spec"
)

const historyAdvice = `This looks like a Jepsen or Knossos history. It has what clients called and got, and no log positions, which Assent needs.
Knossos and Porcupine check such a history for linearizability, and Elle checks transactions.
For Assent, record what each node applied, and at which index.`

const raftAdvice = `This looks like a trace of etcd-io/raft, which holds no entry's value.
Its leaders are checked with: --field node=event.nid --field op=event.name --field term=event.state.term --op lead=BecomeLeader --skip-other`

var (
	// ednHistory matches Jepsen's maps, and the columns of its history.txt.
	ednHistory   = regexp.MustCompile(`:type\s+:(invoke|ok|fail|info)\b|\d\s+:invoke\s+:`)
	prefixedJSON = regexp.MustCompile(`(?m)^[^{\n]*\w[^{\n]*\{"`)
	logfmt       = regexp.MustCompile(`(?m)^\w+=\S+ \w+=\S`)
)

// synonyms lists what other programs call our fields, the likeliest first. They only ever make advice.
var synonyms = []struct {
	field  string
	theirs []string
}{
	{"node", []string{"node", "node_id", "nodeid", "nid", "replica", "server", "member", "peer", "host", "id"}},
	{"op", []string{"op", "event", "type", "kind", "action", "name", "msg", "message"}},
	{"slot", []string{"slot", "index", "idx", "log_index", "seq", "sequence", "offset", "position", "lsn", "zxid", "revision", "height"}},
	{"value", []string{"value", "value_b64", "cmd", "command", "data", "payload", "hash", "digest", "entry", "val"}},
}

// How much of a file is surveyed, and how many names advice lists.
const (
	surveyed = 200
	listed   = 12
)

// survey is what the start of a file holds.
type survey struct {
	// paths is in the order of their appearance.
	paths   []string
	values  map[string][]string
	isTable bool
	hasText bool
}

// Advice says what a file that was refused or skipped looks like, and what to do. It may be empty.
func (r *Reader) Advice() string {
	mapping := r.mapping()
	s := surveyOf(r.objects.Head(), mapping)
	switch {
	case s.values["process"] != nil && s.values["f"] != nil && s.values["type"] != nil:
		return historyAdvice
	case s.isRaftTrace() && mapping.isPlain():
		return raftAdvice
	case len(s.paths) == 1 && strings.HasPrefix(s.values[s.paths[0]][0], "["):
		return fmt.Sprintf("This looks like one JSON object around a list. If that holds the events, jq -c %s takes them out.", forShell("."+s.paths[0]+"[]"))
	case len(s.paths) == 0:
		return textAdvice(r.objects.Head(), mapping)
	}
	flags := s.flags(mapping)
	if len(flags) == 0 {
		return ""
	} else if slices.Equal(flags, []string{"--skip-other"}) {
		return "Repair each line that is meant to be an event. --skip-other passes over the others."
	}
	form := "JSON with the fields"
	if s.isTable {
		form = "CSV with the columns"
	}
	advice := fmt.Sprintf("This looks like %s %s.\n", form, list(s.paths))
	if path := s.guess(mapping, "op"); path != "" && mapping.only == "" {
		advice += fmt.Sprintf("The values of %s include %s.\n", forShell(path), list(s.values[path]))
	}
	return advice + "If these guesses are right, it is read with: " + strings.Join(flags, " ")
}

func (r *Reader) mapping() *Mapping {
	if r.mapped == nil {
		return &Mapping{}
	}
	return r.mapped.Mapping
}

// NestedGrouping is [Reader.Grouping] for a path such as raft.group, as far as the start of the file shows. It is slow.
func (r *Reader) NestedGrouping() string {
	s := surveyOf(r.objects.Head(), r.mapping())
	for _, path := range s.paths {
		// In a trace of etcd-io/raft, log is a length.
		if last := path[strings.LastIndexByte(path, '.')+1:]; last != path && slices.Contains(groupings, input.Lower(last)) && !s.isRaftTrace() && !r.mapping().reads(path) {
			return forShell(path)
		}
	}
	return ""
}

func (s survey) isRaftTrace() bool {
	return s.values["event.nid"] != nil && s.values["event.state.term"] != nil
}

// textAdvice is for a file that starts with no JSON object and no table.
func textAdvice(head []byte, mapping *Mapping) string {
	first, rest, _ := bytes.Cut(head, []byte{'\n'})
	switch below := surveyOf(rest, mapping); {
	case ednHistory.Match(head):
		return historyAdvice
	case len(first) == len(head), bytes.HasPrefix(first, []byte("{")), bytes.HasPrefix(first, []byte("[")) && !prefixedJSON.Match(first):
		return "" // The error says enough.
	case prefixedJSON.Match(head):
		return `This looks like JSON after a prefix on each line, such as a time. sed 's/^[^{]*//' removes that.`
	case logfmt.Match(head):
		return "This looks like lines of key=value. Have the logger write JSON, as slog.NewJSONHandler does."
	case below.isTable:
		return "This looks like CSV with a row of several cells above its header. Move that row or remove it, since it may be data."
	}
	return "This is neither JSON Lines nor CSV under a header row that names the slot or the value. --field slot=COLUMN names a column."
}

func surveyOf(head []byte, mapping *Mapping) survey {
	objects, keys := input.NewReader(bytes.NewReader(head), ""), mapping.tableKeys()
	for _, field := range synonyms {
		keys = append(keys, field.theirs...)
	}
	objects.AllowTable(keys...)
	// Only a line that --skip-other would pass over is a reason to advise it.
	known := mapped{vocabulary: mapping.vocabulary()}
	objects.SkipText(objects.Path(cmp.Or(strings.TrimPrefix(mapping.path("", "op"), none), "op")), func(op []byte) bool { return known.lookUp(op) != nil })
	s := survey{values: map[string][]string{}}
	for count := 0; count < surveyed && objects.Next() == nil; count++ {
		for _, leaf := range objects.Leaves() {
			if s.values[leaf.Path] == nil {
				s.paths = append(s.paths, leaf.Path)
			}
			if !slices.Contains(s.values[leaf.Path], leaf.Text) {
				s.values[leaf.Path] = append(s.values[leaf.Path], leaf.Text)
			}
		}
	}
	s.isTable, s.hasText = objects.IsTable(), objects.SkippedText() > 0
	return s
}

// guess gives the path at which the file has one of our fields, or nothing.
func (s survey) guess(mapping *Mapping, field string) string {
	names := []string{input.Lower(mapping.path("", field))}
	for _, candidate := range synonyms {
		if candidate.field == field {
			names = append(names, candidate.theirs...)
		}
	}
	for _, name := range names {
		if at := slices.IndexFunc(s.paths, func(path string) bool { return input.Lower(path) == name }); at >= 0 {
			return s.paths[at]
		}
		for _, path := range s.paths {
			if lower := input.Lower(path); strings.HasSuffix(lower, "."+name) {
				return path
			} else if strings.HasPrefix(lower, name+".") && field == "value" {
				return path[:len(name)]
			}
		}
	}
	return ""
}

// flags lists those that the mapping lacks. Capitals stand for what cannot be guessed.
func (s survey) flags(mapping *Mapping) (flags []string) {
	words, other := s.words(mapping)
	for _, candidate := range synonyms {
		switch field, path := candidate.field, s.guess(mapping, candidate.field); {
		case field == "op" && mapping.only != "", path == "value_b64":
		case path == "" && len(words) > 0 && !s.isOfLeaders(mapping) && (field == "slot" || field == "value"):
			flags = append(flags, "--field "+field+"=PATH")
		case path != "" && !strings.EqualFold(path, mapping.path("", field)):
			flags = append(flags, "--field "+field+"="+forShell(path))
		}
	}
	if flags = append(flags, words...); (other || s.hasText) && !mapping.skipOther {
		flags = append(flags, "--skip-other")
	}
	return flags
}

// words gives the --op flags that seem to be missing, and says whether some lines would still be no events.
func (s survey) words(mapping *Mapping) (flags []string, other bool) {
	path := s.guess(mapping, "op")
	switch {
	case mapping.only != "":
		return nil, false
	case s.isOfLeaders(mapping):
		return []string{"--op lead"}, false
	case path == "" || slices.Equal(s.values[path], []string{""}):
		return []string{"--op decide"}, false
	}
	known, decides := mapped{vocabulary: mapping.vocabulary()}, false
	for _, value := range s.values[path] {
		if found := known.lookUp([]byte(value)); found != nil {
			decides = decides || found.op == spec.Decide
		} else if op := guessOp(value); op != "" {
			flags, decides = append(flags, fmt.Sprintf("--op %s=%s", op, forShell(value))), decides || op == spec.Decide
		} else {
			other = true
		}
	}
	if other && !decides {
		flags = append(flags, "--op decide=WORD")
	}
	return flags, other
}

func (s survey) isOfLeaders(mapping *Mapping) bool {
	return s.guess(mapping, "term") != "" && s.guess(mapping, "op")+s.guess(mapping, "slot")+s.guess(mapping, "value") == ""
}

func guessOp(value string) spec.Op {
	switch input.Lower(value) {
	case "apply", "applied", "commit", "committed", "decided", "deliver", "delivered", "learned", "chosen":
		return spec.Decide
	case "proposed", "proposal", "submit", "submitted":
		return spec.Propose
	}
	return ""
}

func list(names []string) string {
	var shown []string
	for _, name := range names[:min(len(names), listed)] {
		shown = append(shown, fmt.Sprintf("%.40q", name))
	}
	if more := len(names) - len(shown); more > 0 {
		return strings.Join(shown, ", ") + " and " + strconv.Itoa(more) + " more"
	}
	return strings.Join(shown, ", ")
}

var plainWord = regexp.MustCompile(`^[\w.@/-]+$`)

// forShell makes a file's text safe to paste into a command.
func forShell(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.NewReplacer("'", `'\''`, "\n", `\n`).Replace(text) + "'"
}
