package value_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/refinement/value"
)

func parse(t *testing.T, text string) value.Value {
	t.Helper()
	parsed, err := value.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestEqualValuesHaveOneForm(t *testing.T) {
	one, two := value.Int(1), value.Int(2)
	for want, spellings := range map[value.Value][]string{
		value.Set(two, one, two): {"{1, 2}", "{ 2,\n  1 }", "1..2"},
		value.Set():              {"{}", "2..1"},
		value.Tuple(two, one):    {"<<2, 1>>", "(2 :> 1 @@ 1 :> 2)"},
		value.Record(value.Fields{"a": one, "b": value.String("x, }")}):                  {`[b |-> "x, }", a |-> 1]`, `("a" :> 1 @@ "b" :> "x, }")`},
		value.Function(map[value.Value]value.Value{"0": "None", "-1": value.Bool(true)}): {"(0 :> None @@ -1 :> TRUE)"},
	} {
		for _, text := range append(spellings, string(want)) {
			if got := parse(t, text); got != want {
				t.Errorf("%s is read as %s, not %s", text, got, want)
			}
		}
	}
}

func TestMalformedTextIsRefused(t *testing.T) {
	for _, text := range []string{"", "{1", "{1,}", "<<1}", "[a 1]", "(1 :> )", "1 2", "a..2", `"open`} {
		if parsed, err := value.Parse(text); err == nil {
			t.Errorf("%q is read as %s", text, parsed)
		}
		if state, err := value.ParseState(`/\ x = ` + text); err == nil {
			t.Errorf("%q is read as %s", text, state)
		}
	}
}

func TestAStateCanBeTakenApart(t *testing.T) {
	state, err := value.ParseState("/\\ x = <<[a |-> {7}]>>\n/\\ y = TRUE")
	if err != nil {
		t.Fatal(err)
	}
	if got := state["x"].At("1").Field("a").Elements()[0].Number(); got != 7 || state["y"] != value.Bool(true) {
		t.Errorf("got %d from %v", got, state)
	}
}

func TestCompareFindsTheInnermostPlaces(t *testing.T) {
	got := value.Compare(parse(t, "[a |-> <<0, {1, 2}>>, b |-> None, c |-> 1]"), parse(t, "[a |-> <<0, {2, 3}>>, b |-> <<1>>, c |-> 1]"))
	want := []value.Difference{{Path: ".a[2]", Left: "{1}", Right: "{3}"}, {Path: ".b", Left: "None", Right: "<<1>>"}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
