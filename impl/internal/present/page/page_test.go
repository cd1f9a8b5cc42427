package page_test

import (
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
