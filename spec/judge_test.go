package spec_test

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/spec"
)

func propose(node, value string) spec.Fact {
	return spec.Fact{Node: node, Op: spec.Propose, Value: value}
}

func decide(node string, slot uint64, value string) spec.Fact {
	return spec.Fact{Node: node, Op: spec.Decide, Slot: slot, Value: value}
}

func after(prev uint64, f spec.Fact) spec.Fact {
	f.Prev, f.HasPrev = prev, true
	return f
}

func internal(f spec.Fact) spec.Fact {
	f.Internal = true
	return f
}

func state(node string, slot uint64, value string) spec.Fact {
	return spec.Fact{Node: node, Op: spec.State, Slot: slot, Value: value}
}

// brief is a result on one line, without the wording of its reasons.
func brief(r spec.Result) string {
	text := string(r.Verdict)
	if r.CertifiedThrough != nil {
		text += fmt.Sprint(" through ", *r.CertifiedThrough)
	}
	for _, v := range r.Violations {
		text += fmt.Sprintf("; %s %d %v", v.Kind, v.Slot, v.Groups)
	}
	return text
}

// The oracle has nothing to be checked against, so these were worked out from
// the definitions.
func TestJudge(t *testing.T) {
	skip, once := spec.Options{SkipValidity: true}, spec.Options{Once: true}
	lost := spec.Fact{Node: "a", Op: spec.Lost}
	for _, c := range []struct {
		name    string
		options spec.Options
		facts   []spec.Fact
		want    string
	}{
		{"nothing", skip, nil, "inconclusive"},
		{"only proposals", skip, []spec.Fact{propose("a", "y")}, "inconclusive"},
		{"one member", skip, []spec.Fact{decide("a", 0, "x")}, "certified through 0"},
		{"lag", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 2, "y"), decide("b", 1, "x")}, "certified through 1"},
		{"a gap claims nothing", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 2, "y"), decide("b", 1, "x"), decide("b", 3, "z")}, "certified through 2"},
		{"prev claims emptiness", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 2, "y"), after(1, decide("b", 3, "z"))}, "violation through 1; agreement 2 [[a] [b]]"},
		{"an empty value is not emptiness", skip, []spec.Fact{decide("a", 2, ""), after(1, decide("b", 3, "z"))}, "violation; agreement 2 [[a] [b]]"},
		{"the whole range", skip, []spec.Fact{decide("a", 1<<40, "x"), after(0, decide("b", math.MaxUint64, "z"))}, "violation; agreement 1099511627776 [[a] [b]]"},
		{"tags differ", skip, []spec.Fact{decide("a", 1, "x"), {Node: "b", Op: spec.Decide, Slot: 1, Value: "x", Tag: 2}}, "violation; agreement 1 [[a] [b]]"},
		{"a replay", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 1, "x")}, "certified through 1"},
		{"a rewrite, alone", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 1, "y")}, "violation; irrevocability 1 [[a]]"},
		{"a value unsaid", skip, []spec.Fact{decide("a", 2, "x"), after(1, decide("a", 3, "y"))}, "violation; irrevocability 2 [[a]]"},
		{"a rewrite, in company", skip, []spec.Fact{decide("a", 1, "x"), decide("a", 1, "y"), decide("b", 1, "x")}, "violation; irrevocability 1 [[a]]; agreement 1 [[a] [a b]]"},
		{"states on one node", skip, []spec.Fact{state("a", 1, "h"), state("a", 1, "i")}, "violation; state 1 [[a] [a]]"},
		{"states at different slots", skip, []spec.Fact{state("a", 1, "h"), state("b", 2, "i")}, "inconclusive"},
		{"states in common", skip, []spec.Fact{state("a", 1, "h"), state("b", 1, "h")}, "certified"},
		{"one member shares nothing", skip, []spec.Fact{decide("a", 1, "x"), decide("b", 1, "x"), decide("c", 2, "y")}, "inconclusive through 1"},
		{"unproposed", spec.Options{}, []spec.Fact{decide("a", 1, "x"), decide("b", 1, "x")}, "violation; validity 1 [[a b]]"},
		{"one mark is enough", spec.Options{}, []spec.Fact{decide("a", 1, "x"), internal(decide("b", 1, "x"))}, "certified through 1"},
		{"a mark is for its slot", spec.Options{}, []spec.Fact{internal(decide("a", 1, "x")), decide("a", 2, "x")}, "violation through 1; validity 2 [[a]]"},
		{"a mark does not excuse disagreement", spec.Options{}, []spec.Fact{internal(decide("a", 1, "x")), internal(decide("b", 1, "y"))}, "violation; agreement 1 [[a] [b]]"},
		{"a loss", spec.Options{}, []spec.Fact{lost, decide("a", 1, "x")}, "inconclusive through 1"},
		{"a loss that does not matter", spec.Options{}, []spec.Fact{lost, propose("a", "x"), decide("a", 1, "x")}, "certified through 1"},
		{"an absent proposer", spec.Options{Members: []string{"a", "b"}}, []spec.Fact{decide("a", 1, "x")}, "inconclusive"},
		{"a stranger's proposal", spec.Options{Members: []string{"a"}}, []spec.Fact{propose("b", "x"), decide("a", 1, "x")}, "violation; validity 1 [[a]]"},
		{"twice, proposed twice", once, []spec.Fact{propose("a", "x"), propose("a", "x"), decide("a", 1, "x"), decide("a", 2, "x")}, "certified through 2"},
		{"twice, proposed once", once, []spec.Fact{propose("a", "x"), decide("a", 1, "x"), decide("b", 2, "x")}, "violation through 1; once 2 [[b]]"},
		{"twice, after a loss", once, []spec.Fact{lost, propose("a", "x"), decide("a", 1, "x"), decide("a", 2, "x")}, "inconclusive through 2"},
		{"no-ops repeat", once, []spec.Fact{internal(decide("a", 1, "")), internal(decide("a", 2, ""))}, "certified through 2"},
	} {
		if got := brief(spec.Judge(c.facts, c.options)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestOnlyTheFirstViolationsAreListed(t *testing.T) {
	var facts []spec.Fact
	for slot := uint64(130); slot > 0; slot-- {
		facts = append(facts, decide("a", slot, "x"))
	}
	got := spec.Judge(facts, spec.Options{})
	if len(got.Violations) != 100 || got.Violations[99].Slot != 100 || got.MoreViolations != 30 {
		t.Errorf("got %d violations and %d more", len(got.Violations), got.MoreViolations)
	}
}

func TestTheFormOfAResult(t *testing.T) {
	facts := []spec.Fact{decide("a", 6, "w"), decide("a", 7, "x"), decide("b", 7, "x"), decide("c", 7, "y")}
	got, err := json.Marshal(spec.Judge(facts, spec.Options{SkipValidity: true}))
	want := `{"verdict":"violation","certified_through":6,"violations":[{"kind":"agreement","slot":7,"groups":[["a","b"],["c"]]}],"reasons":[],` +
		`"compared":{"slots":2,"by_all":1,"by_some":0,"alone":1,"expired":0},"checked":["agreement","irrevocability"],"not_checked":["validity"]}`
	if diff := cmp.Diff(want, string(got)); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}
