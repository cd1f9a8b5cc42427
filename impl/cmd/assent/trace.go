package main

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// trace feeds files to a check, and notices what in them is likely a mistake.
type trace struct {
	check *offline.Check
	meter *progress

	events, proposals uint64
	nodes             map[string]struct{}
	// namedAfter holds the last file after which each node was named.
	namedAfter map[string]string
}

func newTrace(check *offline.Check, meter *progress) *trace {
	return &trace{check: check, meter: meter, nodes: map[string]struct{}{}, namedAfter: map[string]string{}}
}

func (t *trace) load(from source, file io.Reader) error {
	reader := events.NewReader(t.meter.watch(file), from.name, from.node)
	before := t.events
	if err := t.addAll(reader); err != nil {
		return err
	}
	if cut := reader.CutShort(); cut != nil {
		t.warn(cut.Error())
	}
	if t.events == before {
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
			return err
		}
		if err := t.check.Add(event); err != nil {
			return reader.Blame(err)
		}
		if event.Op == spec.Propose {
			t.proposals++
		}
		if event.Node != last {
			t.nodes[event.Node], last = struct{}{}, event.Node
		}
	}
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

// hint explains the violations that a trace of decisions alone must raise, and
// says so if nothing has read the variables.
func (t *trace) hint(result spec.Result) {
	warnOfUnreadObservations(t.meter.stderr, result)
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
	return subject
}

func (t *trace) warn(message string) {
	t.meter.clear()
	warn(t.meter.stderr, message)
}
