package render_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

func TestShareIsNeverRoundedToAllOrNothing(t *testing.T) {
	for want, compared := range map[string]spec.Compared{
		"": {},
		"Compared 1 of 1 slot (100%), each known to every member.":                                         {Slots: 1, ByAll: 1},
		"Compared 0 of 3 slots (0%): 3 known to only one member.":                                          {Slots: 3, Alone: 3},
		"Compared 2 of 2 slots (100%): 1 known to every member, 1 known to two or more but not all.":       {Slots: 2, ByAll: 1, BySome: 1},
		"Compared 1 of 1001 slots (under 0.1%): 1 known to every member, 1000 known to only one member.":   {Slots: 1001, ByAll: 1, Alone: 1000},
		"Compared 99999 of 100000 slots (99.9%): 99999 known to every member, 1 known to only one member.": {Slots: 100000, ByAll: 99999, Alone: 1},
	} {
		if got := (render.Context{}).Share(compared); got != want {
			t.Errorf("%+v:\n got %s\nwant %s", compared, got, want)
		}
	}
}

func TestStatusSaysWhatItDoesNotSpeakFor(t *testing.T) {
	status := spec.Status{
		Result: spec.NewResult([]spec.Violation{{Kind: spec.Agreement, Slot: 7, Detail: "its evidence has left retention"}}, nil),
		ID:     "a", Members: []string{"a", "b"},
		Coverage: spec.Coverage{Members: []string{"a", "b"}, StateCompared: new(uint64(2000))},
		AcknowledgedIn: map[spec.Lane][]spec.Span{
			spec.ObservationLane: {{From: 3, Through: 3}}, spec.StateLane: {{From: 4, Through: 4}}, spec.LogLane: {{From: 1, Through: 2}, {From: 5, Through: 5}},
		},
	}
	status.Compared = spec.Compared{Slots: 1000, ByAll: 1000, Expired: 12}
	status.Checked, status.NotChecked = []spec.Kind{spec.Agreement, spec.StateDigest}, []spec.Kind{spec.Validity, spec.Predicate}
	var got strings.Builder
	if err := render.Status(&got, status); err != nil {
		t.Fatal(err)
	}
	const want = `VIOLATION of agreement at slot 7
Compared 1000 of 1000 slots (100%), each known to every member.
12 slots, state digests or rounds left retention with a question open.

agreement at slot 7
  Nodes must hold the same value at each slot of the log, and these differ.
    - its evidence has left retention

No slot is certified.

Promises checked: agreement, state.
The promise of validity is not checked.
The observations are not checked: no predicate reads them.

Agent a:
  present       2 of 2 (a, b)
  validity      not checked: it is skipped, or the agents are still arming themselves
  state         last compared at slot 2000
  acknowledged  slots 1 to 2, slot 5; state digests at slot 4; observations in round 3
`
	if diff := cmp.Diff(want, got.String()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestValidityIsNotCalledCheckedWhileItCanOnlyBeDoubted(t *testing.T) {
	status := spec.Status{Coverage: spec.Coverage{ValidityFrom: new(uint64(5))}}
	if got := (render.Context{}).Validity(status); got != "checked from slot 5" {
		t.Error(got)
	}
	status.NotChecked = []spec.Kind{spec.Validity}
	if got := (render.Context{}).Validity(status); !strings.Contains(got, "only a doubt") {
		t.Error(got)
	}
}
