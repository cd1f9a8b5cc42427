package assenttest

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// history is what had been reported at one moment.
type history struct {
	options offline.Options
	entries []entry
	// mistake sums up the wrong calls, whose facts are missing.
	mistake error
}

func (o *Oracle) snapshot() history {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	h := history{entries: o.entries, mistake: o.mistake}
	if o.mistakes > 1 {
		h.mistake = fmt.Errorf("%w (the first of %d wrong calls)", o.mistake, o.mistakes)
	}
	h.options = offline.Options{Digest: algorithm, Predicates: o.predicates, Options: spec.Options{
		Members: slices.Sorted(maps.Keys(o.nodes)), SkipValidity: o.config.SkipValidity, Once: o.config.Once,
		ClockSkew: o.config.ClockSkew, RequireCompared: o.config.RequireCompared,
	}}
	return h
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

func (h history) runAgents() (spec.Result, error) {
	check, err := offline.New(h.options)
	for i := 0; i < len(h.entries) && err == nil; i++ {
		if entry := &h.entries[i]; entry.row != nil {
			err = check.AddRow(entry.Node, entry.row)
		} else {
			err = check.AddFact(&entry.Fact)
		}
	}
	if err != nil {
		return spec.Result{}, err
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
	path, err := h.save(t)
	if err != nil {
		t.Errorf("assenttest: %s\n\n%s\n\nThe trace could not be saved: %v", complaint, h.report(result, ""), err)
		return
	}
	t.Errorf("assenttest: %s\n\n%s\n\n%s", complaint, h.report(result, path), h.directions(path))
}

// complaint says why a result fails the test. It is empty if it passes.
func (c Config) complaint(result spec.Result) string {
	switch {
	case c.Expect != "":
		if !slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.Kind == c.Expect }) {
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
	if names := nodesOf(slices.Values(h.entries)); len(names) > 0 {
		context.Subject += fmt.Sprintf(" from %s (%s)", render.Count(len(names), "node"), render.Names(names))
	}
	if h.options.SkipValidity {
		context.WhyNoValidity = "it is skipped"
	}
	var text strings.Builder
	_ = render.Text(&text, result, context) // A Builder does not fail.
	return strings.TrimSuffix(text.String(), "\n")
}

func nodesOf(entries iter.Seq[entry]) []string {
	seen := map[string]bool{}
	for entry := range entries {
		seen[entry.Node] = true
	}
	return slices.Sorted(maps.Keys(seen))
}
