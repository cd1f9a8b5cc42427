package ivy

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/assent-go/assent/refinement/ivy/source"
)

// line has three nodes with the edges 0-1 and 1-2, in which node 1 is lit.
func line(invariant string) (*State, error) {
	model, err := source.Read(fstest.MapFS{"m.ivy": {Data: []byte(`
		type node
		type light = {dark, lit}
		relation edge(A:node, B:node)
		relation unmapped(A:node)
		object o = {
			function lamp(N:node) : light
			relation inner(N:node) = (exists A. edge(A,N)) & exists B. edge(N,B)
			invariant [claim] ` + invariant + `
		}`)}}, "m.ivy")
	if err != nil {
		return nil, err
	}
	state, err := NewState(model)
	if err != nil {
		return nil, err
	}
	state.Range("node", Count(3)...)
	state.Set("edge", true, 0, 1)
	state.Set("edge", true, 1, 2)
	state.Put("o.lamp", state.Constant("lit"), 1)
	return state, nil
}

func TestEvaluatesAsIvyDoes(t *testing.T) {
	for invariant, want := range map[string]bool{
		"edge(A,B) -> A < B":                        true,
		"edge(A,B) & edge(B,C) -> edge(A,C)":        false,
		"inner(N) <-> lamp(N) = lit":                true,
		"inner(N) <-> o.lamp(N) ~= lit":             false,
		"exists A. forall B. ~edge(B,A)":            true,
		"forall A. exists B. edge(A,B)":             false,
		"true | false & false":                      true,
		"true | false -> false":                     false,
		"~false & false":                            false,
		"~lamp(N) = lit | inner(N)":                 true,
		"false & exists A. edge(A,A) | true":        false,
		"(edge(A,B) -> true) & (inner(A) -> false)": false,
	} {
		state, err := line(invariant)
		if err != nil {
			t.Fatal(err)
		}
		if err := state.Check(); (err == nil) != want || err != nil && !errors.As(err, new(Violation)) {
			t.Errorf("%s: got %v, want %v", invariant, err, want)
		}
	}
}

func TestRefusesWhatItCannotRead(t *testing.T) {
	for invariant, want := range map[string]string{
		"true -> true -> true": `unexpected "->"`,
		"edge(A,B) &":          "ends too soon",
		"edge(A)":              "takes 2 arguments",
		"missing(A)":           "missing is not declared",
		"A = B":                "is not known",
	} {
		if _, err := line(invariant); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", invariant, err, want)
		}
	}
}

func TestNoticesWhatIsTrueOnlyForWantOfACase(t *testing.T) {
	state, err := line("(edge(A,B) -> A ~= B) & (edge(A,A) -> unmapped(A))")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"part 2 of claim never applied", "unmapped is not mapped"}
	if err := state.Check(); err != nil || !slices.Equal(state.Idle(), want) {
		t.Errorf("got %v and %q", err, state.Idle())
	}
}
