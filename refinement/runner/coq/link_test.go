//go:build coq

package coq_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/runner/coq"
)

// The cases share a folder, so they also show that no file passes on the strength of an earlier run.
func TestLinkFailsUnlessCoqProvesWhatIvyAssumes(t *testing.T) {
	dir := t.TempDir()
	const usable = "Theorem first_is_usable : Assumed.first_is_usable. Proof. now left. Qed."
	for _, c := range []struct {
		name          string
		edits         []string
		unmet, reason string
	}{
		{name: "all is well"},
		{"no proof", []string{usable, ""}, "first_is_usable", "No file has"},
		{"a theorem of the same name", []string{usable, "Theorem first_is_usable : True. Proof. exact I. Qed."}, "first_is_usable", "No file has"},
		{
			"a proof under a hypothesis",
			[]string{usable, "Section S. Hypothesis h : False. Theorem t : Assumed.first_is_usable. Proof. destruct h. Qed. End S."},
			"first_is_usable", "False ->",
		},
		{
			"a proof from an axiom",
			[]string{usable, "Hypothesis h : False. Theorem t : Assumed.first_is_usable. Proof. destruct h. Qed."},
			"", "rests on assumptions",
		},
		{
			"a statement written by hand",
			[]string{usable, "Module Assumed. Definition first_is_usable := True. End Assumed.\n" +
				"Theorem t : Assumed.first_is_usable. Proof. exact I. Qed."},
			"first_is_usable", "is expected to have type",
		},
		{"a stronger lemma", []string{"usable(first)", "usable(N)"}, "first_is_usable", "Error"},
		{"a second lemma under one name", []string{"lit(n) := true", "lit(n) := true; assume [first_is_usable] lit(first)"}, "first_is_usable", "Error"},
		{"a choice of what has a value", []string{"var other : node;", "next := n;"}, "next_exists", "Error"},
		{"a relation that is always true", []string{"n := n = socket w", "(n : nat) := True"}, "wired_varies", "Error"},
		{"a fault between the proofs", []string{usable, usable + "\nCheck absent."}, "", "absent"},
		{"a meaning of another type", []string{"n := n = socket w", ":= True"}, "", "ivy_wired"},
	} {
		link, err := lamp(t, c.edits...)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		err = link.Check(t.Context(), dir, func(coq.File) {})
		unmet, _ := errors.AsType[coq.UnmetError](err)
		if c.reason == "" && err == nil {
			continue
		}
		if c.reason == "" || !errors.Is(err, coq.ErrUnproved) || unmet.Name != c.unmet || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%s: got %v, want %q and %q", c.name, err, c.unmet, c.reason)
		}
	}
}
