package coq_test

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/assent-go/assent/refinement/runner/coq"
)

func TestReadsFilesAfterTheirImports(t *testing.T) {
	development, err := coq.Read(fstest.MapFS{
		"A.v": {Data: []byte("From Assent Require Import B.\nTheorem second : True. (* (* *) Theorem hidden, Admitted *)")},
		"B.v": {Data: []byte("Lemma minor : True.\nTheorem first : True.")},
	})
	if got := development.Theorems(); err != nil || !slices.Equal(got, []string{"first", "second"}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestRefusesWhatIsNotProved(t *testing.T) {
	for text, want := range map[string]string{
		"Theorem t : False. Admitted.":  "uses Admitted",
		"Theorem t : False. Abort.":     "uses Abort",
		"Axiom a : False.":              "uses Axiom",
		"From Assent Require Import A.": "imports it in turn",
	} {
		if _, err := coq.Read(fstest.MapFS{"A.v": {Data: []byte(text)}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNamesThePackagesWithoutCoq(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if err := (coq.Development{}).Check(t.Context(), "", nil); err == nil || !strings.Contains(err.Error(), "libcoq-mathcomp-algebra") {
		t.Errorf("got %v", err)
	}
}
