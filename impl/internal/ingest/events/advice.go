package events

import (
	"bytes"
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

// ednHistory matches Jepsen's maps, and the columns of its history.txt.
var ednHistory = regexp.MustCompile(`:type\s+:(invoke|ok|fail|info)\b|\d\s+:invoke\s+:`)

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
	mapping := &Mapping{}
	if r.mapped != nil {
		mapping = r.mapped.Mapping
	}
	s := surveyOf(r.objects.Head(), mapping)
	switch {
	case len(s.paths) == 0 && ednHistory.Match(r.objects.Head()),
		s.values["process"] != nil && s.values["f"] != nil && s.values["type"] != nil:
		return historyAdvice
	case s.values["event.nid"] != nil && s.values["event.state.term"] != nil && mapping.isPlain():
		return raftAdvice
	case len(s.paths) == 0 && s.hasText && bytes.ContainsRune(r.objects.Head(), '\n'):
		return "This is neither JSON Lines nor CSV under a header row that names the slot or the value. --field slot=COLUMN names a column."
	}
	flags := s.flags(mapping)
	if len(flags) == 0 {
		return ""
	} else if slices.Equal(flags, []string{"--skip-other"}) {
		return "If some lines are not meant to be events, --skip-other passes over them."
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

func surveyOf(head []byte, mapping *Mapping) survey {
	objects, keys := input.NewReader(bytes.NewReader(head), ""), mapping.tableKeys()
	for _, field := range synonyms {
		keys = append(keys, field.theirs...)
	}
	objects.AllowTable(keys...)
	objects.SkipText(objects.Path("op"), func([]byte) bool { return false })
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
	if len(s.paths) == 0 {
		return nil
	}
	words, other := s.words(mapping)
	for _, candidate := range synonyms {
		switch field, path := candidate.field, s.guess(mapping, candidate.field); {
		case field == "op" && mapping.only != "", path == "value_b64":
		case path == "" && len(words) > 0 && (field == "slot" || field == "value"):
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
	if mapping.only != "" {
		return nil, false
	} else if path == "" {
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
