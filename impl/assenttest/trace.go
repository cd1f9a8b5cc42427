package assenttest

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/assent-go/assent/spec"
)

// maxValue is the longest value that is saved whole. In base64 it fits the 16 MiB of a line.
const maxValue = 8 << 20

// maxText is the longest that is saved as text, which JSON's escapes can make six times as long.
const maxText = 1 << 20

// line is an event of docs/events.md.
type line struct {
	Log      *string         `json:"log,omitzero"`
	Node     string          `json:"node"`
	Op       spec.Op         `json:"op"`
	Slot     *uint64         `json:"slot,omitzero"`
	Term     *uint64         `json:"term,omitzero"`
	Prev     *uint64         `json:"prev,omitzero"`
	Tag      *uint64         `json:"tag,omitzero"`
	Internal bool            `json:"internal,omitzero"`
	Value    *string         `json:"value,omitzero"`
	Binary   []byte          `json:"value_b64,omitzero"`
	Start    *int64          `json:"start,omitzero"`
	End      *int64          `json:"end,omitzero"`
	Per      string          `json:"per,omitzero"`
	Vars     json.RawMessage `json:"vars,omitzero"`
}

func (e entry) isOpaque() bool { return e.row != nil }

func (e entry) isTagged() bool { return e.Op == spec.Decide && e.Tag != 0 }

func (e entry) isTooLong() bool { return e.Op != spec.Observe && len(e.Value) > maxValue }

var unfitForFileName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// save writes the trace to a new file that outlives the test. The test's own
// folder for artifacts does so only under go test -artifacts.
func (h history) save(t testing.TB) (path string, _ error) {
	dir := os.TempDir()
	if artifacts := flag.Lookup("test.artifacts"); artifacts != nil && artifacts.Value.String() == "true" {
		dir = t.ArtifactDir()
	}
	file, err := os.CreateTemp(dir, fmt.Sprintf("assent-%.64s-*.jsonl", unfitForFileName.ReplaceAllString(t.Name(), "_")))
	if err != nil {
		return "", err
	}
	return file.Name(), errors.Join(h.write(file), file.Close())
}

func (h history) write(w io.Writer) error {
	buffer := bufio.NewWriter(w)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	tagged := slices.ContainsFunc(h.entries, entry.isTagged)
	for _, entry := range h.entries {
		// The command wants a field that --field names in every event that could have it.
		next := lineOf(entry)
		next.Log, next.Tag = onlyIf(len(h.logs) > 0, entry.log), onlyIf(tagged && entry.Op == spec.Decide, entry.Tag)
		if err := encoder.Encode(next); err != nil {
			return err
		}
	}
	return buffer.Flush()
}

func lineOf(e entry) line {
	l := line{Node: e.Node, Op: e.Op, Slot: &e.Slot}
	switch e.Op {
	case spec.Lost:
		l.Slot = nil
	case spec.Lead:
		l.Slot, l.Term = nil, &e.Slot
	case spec.Propose, spec.Reject:
		l.Slot = nil
		l.setValue(e)
	case spec.Decide:
		l.Prev, l.Internal = onlyIf(e.HasPrev, e.Prev), e.Internal
		l.setValue(e)
	case spec.State:
		l.setValue(e)
	case spec.Ack:
		l.setValue(e)
		fallthrough
	case spec.Read:
		l.Start, l.End = onlyIf(e.HasStart, e.Start), onlyIf(e.HasEnd, e.End)
	case spec.Observe:
		l.Per, l.Vars = e.Per, json.RawMessage(e.Value)
	case spec.Resume:
	}
	return l
}

func onlyIf[T any](given bool, value T) *T {
	if !given {
		return nil
	}
	return &value
}

func (l *line) setValue(e entry) {
	switch {
	case e.isTooLong():
		l.Value = new(fmt.Sprintf("sha256:%x of %d bytes", sha256.Sum256([]byte(e.Value)), len(e.Value)))
	case len(e.Value) <= maxText && utf8.ValidString(e.Value) && !strings.ContainsFunc(e.Value, unicode.IsControl):
		l.Value = &e.Value
	default:
		l.Binary = []byte(e.Value)
	}
}
