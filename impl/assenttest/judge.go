package assenttest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/evidence"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// history is what had been reported at one moment.
type history struct {
	options offline.Options
	entries []entry
	// logs has the members of each log. It is empty unless some log has a name.
	logs map[string][]string
	// mistake sums up the wrong calls, whose facts are missing.
	mistake error
}

func (o *Oracle) snapshot() history {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	h := history{entries: o.entries, mistake: o.mistake, logs: map[string][]string{}}
	if o.mistakes > 1 {
		h.mistake = fmt.Errorf("%w (the first of %d wrong calls)", o.mistake, o.mistakes)
	}
	h.options = offline.Options{Digest: algorithm, Predicates: o.predicates, Options: spec.Options{
		Members: slices.Sorted(maps.Keys(o.nodes)), SkipValidity: o.config.SkipValidity, Once: o.config.Once,
		ClockSkew: o.config.ClockSkew, RequireCompared: o.config.RequireCompared,
	}}
	for name, members := range o.logs {
		h.logs[name] = slices.Sorted(maps.Keys(members))
	}
	if len(h.logs) > 0 && slices.ContainsFunc(h.entries, func(e entry) bool { return e.log == "" }) {
		h.logs[""] = h.options.Members
	}
	return h
}

// events yields each entry's index, and the event that assent check would read from its line. That is valid until the next.
func (h history) events(yield func(int, *events.Event) bool) {
	var event events.Event
	var value []byte
	for i := range h.entries {
		value = append(value[:0], h.entries[i].Value...)
		if event = events.Of(&h.entries[i].Fact, h.entries[i].log, value); !yield(i, &event) {
			return
		}
	}
}

// judge certifies nothing if a fact was refused, or the agents could not run.
func (h history) judge() (spec.Result, error) {
	result, err := h.runAgents()
	if err == nil {
		err = h.mistake
	}
	if err != nil && result.Verdict != spec.Violated {
		result = spec.NewResult(nil, append(result.Reasons, err.Error()))
	}
	return result, err
}

// checker checks one log or many.
type checker interface {
	Add(*events.Event) error
	AddRow(*events.Event, *circuit.Row) error
	Finish() (spec.Result, error)
}

func (h history) newChecker() (checker, error) {
	if len(h.logs) == 0 {
		return offline.New(h.options)
	}
	logs, err := offline.NewLogs(h.options)
	for name, members := range h.logs {
		if err == nil {
			err = logs.Open(name, members)
		}
	}
	return logs, err
}

func (h history) runAgents() (spec.Result, error) {
	check, err := h.newChecker()
	if err != nil {
		return spec.Result{}, err
	}
	for i, event := range h.events {
		switch row := h.entries[i].row; {
		case row == nil:
			err = check.Add(event)
		case h.options.Predicates.FromJSON != nil && event.Log != "" && len(h.logs[event.Log]) < len(h.options.Members):
			// The row was worked out with another n.
			err = fmt.Errorf("log %q lacks some members, so its observations must have variables that JSON can hold", event.Log)
		default:
			err = check.AddRow(event, row)
		}
		if err != nil {
			return spec.Result{}, err
		}
	}
	return check.Finish()
}

// conclude ends the oracle's life, and tells the test.
func (o *Oracle) conclude(t testing.TB) {
	t.Helper()
	o.mutex.Lock()
	o.closed = true
	o.mutex.Unlock()
	h := o.snapshot()
	result, err := h.judge()
	complaint := o.config.complaint(result)
	switch {
	case err != nil:
		complaint = render.Escape(err.Error())
	case t.Skipped() && result.Verdict != spec.Violated:
		return // A test that was cut short cannot be blamed for what is missing.
	case complaint == "":
		t.Logf("assenttest: %s", h.report(result, ""))
		return
	}
	if h.lacksProposals(result) {
		complaint += " (no proposal was reported at all: if the nodes cannot report them, set Config.SkipValidity)"
	}
	path, err := h.save(t)
	if err != nil {
		t.Errorf("assenttest: %s\n\n%s\n\nThe trace could not be saved: %v", complaint, h.report(result, ""), err)
		return
	}
	t.Errorf("assenttest: %s\n\n%s\n\n%s", complaint, h.report(result, path), h.directions(path))
}

// lacksProposals reports whether a violation of validity may only show that Propose is never called.
func (h history) lacksProposals(result spec.Result) bool {
	return has(result, spec.Validity) && !slices.ContainsFunc(h.entries, func(e entry) bool { return e.Op == spec.Propose })
}

func has(result spec.Result, kind spec.Kind) bool {
	return slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.Kind == kind })
}

// complaint says why a result fails the test. It is empty if it passes.
func (c Config) complaint(result spec.Result) string {
	switch {
	case c.Expect != "":
		if !has(result, c.Expect) {
			return fmt.Sprintf("Config.Expect is %q, and no such violation was found", c.Expect)
		}
	case result.Verdict == spec.Violated:
		return "the nodes broke a promise"
	case result.Verdict != spec.Certified && !c.AllowInconclusive:
		return "the result is inconclusive, which passes only with Config.AllowInconclusive"
	}
	return ""
}

// report is what assent check prints for the trace at a path, which is empty if none was saved.
func (h history) report(result spec.Result, path string) string {
	context := render.Context{
		Subject: render.Count(len(h.entries), "event"), Predicates: h.options.Predicates.Texts(), Evidence: h.evidence(result, path),
		WhyNoValidity: "a member is absent or has lost events, so proposals may be missing",
	}
	if names := h.reporters(); len(names) > 0 {
		context.Subject += fmt.Sprintf(" from %s (%s)", render.Count(len(names), "node"), render.Names(names))
	}
	if h.options.SkipValidity {
		context.WhyNoValidity = "it is skipped"
	}
	var text strings.Builder
	_ = render.Text(&text, result, context) // A Builder does not fail.
	return strings.TrimSuffix(text.String(), "\n")
}

func (h history) evidence(result spec.Result, path string) map[render.Claim]render.Evidence {
	search := evidence.NewSearch(result, algorithm)
	for i, event := range h.events {
		if search.Done() {
			break
		}
		search.Offer(event, path, i+1)
	}
	return search.Found()
}

// reporters names the nodes that have reported anything.
func (h history) reporters() []string {
	seen := map[string]bool{}
	for _, entry := range h.entries {
		seen[entry.Node] = true
	}
	return slices.Sorted(maps.Keys(seen))
}
