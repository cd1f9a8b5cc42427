package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// trace feeds files to a check, and notices what in them is likely a mistake.
type trace struct {
	check   checker
	mapping *events.Mapping
	meter   *progress

	events, proposals, skipped uint64
	nodes                      map[string]struct{}
	// namedAfter holds the last file after which each node was named.
	namedAfter map[string]string
	// hex and decimal say how slots were written, and grouping is a key that may name logs.
	hex, decimal bool
	grouping     string
	// first is the reader of the first file with events.
	first *events.Reader
	// decided says that there is a decision, and valued that one has more than an empty or null value.
	decided, valued bool
	// unended names the tables whose last cell may have been cut.
	unended []string
	// doubts says what keeps the input from a certificate, whatever its events say.
	doubts []string
}

func newTrace(check checker, mapping *events.Mapping, meter *progress) *trace {
	return &trace{check: check, mapping: mapping, meter: meter, nodes: map[string]struct{}{}, namedAfter: map[string]string{}}
}

func (t *trace) load(from source, file io.Reader) error {
	reader := events.NewFileReader(t.meter.watch(file), from.name, from.node, t.mapping)
	before := t.events
	if err := t.addAll(reader); err != nil {
		return err
	}
	if cut := reader.CutShort(); cut != nil {
		t.warn(cut.Error())
	}
	if suspect := reader.Suspect(); suspect != nil {
		t.warn(suspect.Error())
	}
	if reader.EndsInACell() {
		t.unended = append(t.unended, from.name)
	}
	if before == 0 {
		t.first = reader
	}
	hex, decimal := reader.Bases()
	t.hex, t.decimal = t.hex || hex, t.decimal || decimal
	t.skipped, t.grouping = t.skipped+reader.Skipped(), cmp.Or(t.grouping, reader.Grouping())
	if t.events == before && reader.Skipped() > 0 {
		t.doubts = append(t.doubts, fmt.Sprintf("every line of %q was skipped", from.name))
		t.warn(strings.TrimSpace(from.name + " holds no events. " + strings.ReplaceAll(reader.Advice(), "\n", " ")))
	} else if t.events == before {
		t.warn(from.name + " holds no events, so it adds no member; --members says who must be there")
	}
	if reader.UsedDefault() {
		t.noteNaming(from)
	}
	return nil
}

func (t *trace) addAll(reader *events.Reader) error {
	for last := ""; ; t.events++ {
		event, err := reader.Next()
		if err == io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
			return nil
		}
		if err != nil {
			if advice := reader.Advice(); advice != "" {
				return fmt.Errorf("%w\n%s", err, advice)
			}
			return err
		}
		if err := t.check.Add(event); err != nil {
			return reader.Blame(err)
		}
		if event.Op == spec.Propose {
			t.proposals++
		} else if !t.valued && event.Op == spec.Decide {
			written, isJSON := events.Written(event.Value)
			t.decided, t.valued = true, len(written) > 0 && (!isJSON || string(written) != "null")
		}
		if event.Node != last {
			t.nodes[event.Node], last = struct{}{}, event.Node
		}
	}
}

// finish gives the result, once every file is loaded.
func (t *trace) finish() (spec.Result, error) {
	if t.skipped > 0 {
		t.warn("skipped " + render.Count(t.skipped, "line") + " with no event")
	}
	if t.decided && !t.valued {
		t.warn("the value of every decision is empty or null, so no two can differ; --field value=PATH reads it from elsewhere")
	}
	warnings, err := t.mapping.Unmet()
	for _, warning := range warnings {
		t.warn(warning)
	}
	if err != nil {
		return spec.Result{}, err
	}
	t.meter.announce("comparing")
	result, err := t.check.Finish()
	if logs, many := t.check.(*offline.Logs); many && len(logs.Lonely()) > 0 {
		t.warn(fmt.Sprintf("only one node was seen in %s (%s), so nothing is compared there", render.Count(len(logs.Lonely()), "log"), render.Names(logs.Lonely())))
	}
	return agent.Doubted(result, t.doubts...), err
}

// noteNaming catches a/events.jsonl and b/events.jsonl, which are one node by
// the rule and two by intent, and would be certified with nothing compared.
func (t *trace) noteNaming(from source) {
	if earlier, taken := t.namedAfter[from.node]; taken {
		t.warn(fmt.Sprintf(`%s and %s both count as node %s; if they are two nodes, rename them or add "node" to their events`,
			earlier, from.name, render.Name(from.node)))
	}
	t.namedAfter[from.node] = from.name
}

// hint explains the violations that a trace of decisions alone must raise, or one
// of several logs, and says so if nothing has read the variables.
func (t *trace) hint(result spec.Result) {
	warnOfUnreadObservations(t.meter.stderr, result)
	if result.Verdict == spec.Violated && !t.mapping.HasLogs() {
		if grouping := cmp.Or(t.grouping, t.first.NestedGrouping()); grouping != "" {
			t.warn(fmt.Sprintf("the events have a field %q; if it tells independent logs apart, add --field log=%[1]s", grouping))
		}
	}
	if result.Verdict == spec.Violated && len(t.unended) > 0 {
		t.warn("the last row of " + strings.Join(t.unended, ", ") + " has no line end; if a crash cut it short, remove it")
	}
	isValidity := func(violation spec.Violation) bool { return violation.Kind == spec.Validity }
	if t.proposals == 0 && slices.ContainsFunc(result.Violations, isValidity) {
		t.warn("the input holds no proposals at all; if they were not recorded, add --skip validity")
	}
}

func (t *trace) subject() string {
	subject := render.Count(t.events, "event")
	if len(t.nodes) > 0 {
		names := slices.Sorted(maps.Keys(t.nodes))
		subject += fmt.Sprintf(" from %s (%s)", render.Count(len(names), "node"), render.Names(names))
	}
	if t.skipped > 0 {
		subject += ", and skipped " + render.Count(t.skipped, "other line")
	}
	return subject
}

func (t *trace) warn(message string) {
	t.meter.clear()
	warn(t.meter.stderr, message)
}
