package page_test

import (
	"math"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/spec"
)

func TestPageSaysWhatItDoesNotSpeakFor(t *testing.T) {
	status := spec.Status{
		Result:  spec.NewResult([]spec.Violation{{Kind: spec.Agreement, Slot: 7, Detail: "its evidence has left retention"}}, nil),
		Members: []string{"a", "b"}, Tree: []spec.Member{{ID: "a"}, {ID: "b", Parent: new("a")}},
		Coverage:       spec.Coverage{StateCompared: new(uint64(2000))},
		AcknowledgedIn: map[spec.Lane][]spec.Span{spec.ObservationLane: {{From: 3, Through: 4}}},
	}
	status.Compared = spec.Compared{Slots: 10, ByAll: 1, Alone: 9, Expired: 12}
	status.Checked, status.NotChecked = []spec.Kind{spec.Agreement, spec.StateDigest}, []spec.Kind{spec.Predicate}
	html, err := page.Render(status, page.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for phrase, want := range map[string]bool{
		"Compared 1 of 10 slots (10%)": true, "12 slots, state digests or rounds left retention": true,
		"<dd>agreement, state</dd>": true, "no predicate reads them": true, "last compared at slot 2000": true,
		"observations in rounds 3 to 4: no longer checked": true, "its evidence has left retention": true, "not checked: it is skipped": true,
		"Colours are the groups": false, "around the first violation": false,
	} {
		if strings.Contains(string(html), phrase) != want {
			t.Errorf("that the page has %q should be %v", phrase, want)
		}
	}
}

func TestAStaleFindingIsDrawnOnATimeline(t *testing.T) {
	ack := spec.Operation{Node: "<b>", Op: spec.Ack, Slot: 2, Start: new(int64(0)), End: new(int64(250))}
	read := spec.Operation{Node: "a", Op: spec.Read, Slot: 1, Start: new(int64(750)), End: new(int64(1000))}
	untimed, far := ack, read
	untimed.Start, untimed.End, far.Start, far.End = nil, new(int64(math.MinInt64+1)), new(int64(1767225600e9)), new(int64(math.MaxInt64))
	stale := func(pair ...spec.Operation) spec.Violation {
		return spec.Violation{Kind: spec.Stale, Slot: pair[1].Slot, Groups: [][]string{{pair[0].Node}, {pair[1].Node}}, Operations: pair}
	}
	status := spec.Status{Result: spec.NewResult([]spec.Violation{stale(ack, read), stale(untimed, far)}, nil)}
	status.OwnClocks = true
	html, err := page.Render(status, page.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, phrase := range []string{
		"<b>&lt;b&gt;</b> acknowledged a write at slot 2", "<b>a</b> read slot 1", "from 750 ns to 1000 ns", "started 500ns after",
		`class="group1" style="left: 0%; width: 26%"`, `class="between" style="left: 26%; width: 48%"`, `class="group2" style="left: 74%; width: 26%"`,
		"from an unknown time", "from 2026-01-01T00:00:00.000000000Z", `class="group1" style="left: 0%; width: 4%"`, "no clock skew is set",
	} {
		if !strings.Contains(string(html), phrase) {
			t.Errorf("the page lacks %q", phrase)
		}
	}
}
