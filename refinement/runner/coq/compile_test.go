//go:build coq

package coq_test

import (
	"errors"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/assent-go/assent/refinement/runner/coq"
)

func check(t *testing.T, text string) error {
	t.Helper()
	development, err := coq.Read(fstest.MapFS{"A.v": {Data: []byte(text)}})
	if err != nil {
		t.Fatal(err)
	}
	return development.Check(t.Context(), "", func(coq.File) {})
}

func TestAcceptsAProof(t *testing.T) {
	if err := check(t, "Theorem t : True. Proof. exact I. Qed."); err != nil {
		t.Error(err)
	}
}

// coqc accepts all of these but the first.
func TestRejectsWhatRestsOnAnything(t *testing.T) {
	for text, want := range map[string]string{
		"Theorem t : False. Proof. exact I. Qed.":                                              "The term",
		"Hypothesis stray : False. Theorem t : False. Proof. exact stray. Qed.":                "stray",
		"Require Import Classical_Prop. Lemma t p : p \\/ ~ p. Proof. apply classic. Qed.":     "classic",
		"Unset Guard Checking. Fixpoint f (n : nat) : False := f n. Example t : False := f 0.": "assumed to be guarded",
	} {
		if err := check(t, text); !errors.Is(err, coq.ErrUnproved) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNamesThePackagesWithoutALibrary(t *testing.T) {
	err := check(t, "From absent Require Import anything.")
	if err == nil || errors.Is(err, coq.ErrUnproved) || !strings.Contains(err.Error(), "libcoq-mathcomp-algebra") {
		t.Errorf("got %v", err)
	}
}
