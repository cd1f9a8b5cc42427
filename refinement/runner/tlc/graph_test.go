package tlc

import (
	"strings"
	"testing"
)

const dump = `strict digraph DiskGraph {
7 [label="/\\ x = {}\n/\\ y = \"a\"",style = filled]
7 -> -8 [label="",color="black",fontcolor="black"];
-8 [label="/\\ x = { 2,\n  1 }\n/\\ y = \"b\""];
7 -> -8 [label="",color="black",fontcolor="black"];
-8 -> -8 [label="",color="black",fontcolor="black"];
{rank = same; 7;}
}`

func TestReadGraph(t *testing.T) {
	states, err := readGraph(strings.NewReader(dump))
	if err != nil || len(states) != 2 {
		t.Fatalf("got %d states and %v", len(states), err)
	}
	first, second := states[0], states[1]
	if !first.Initial || second.Initial || second.Variables["x"] != "{1, 2}" || second.Variables["y"] != `"b"` {
		t.Errorf("got %+v and %+v", first, second)
	}
	for _, state := range states {
		if len(state.Successors) != 1 || state.Successors[0] != second {
			t.Errorf("%v leads to %v", state.Variables, state.Successors)
		}
	}
}

func TestAGraphThatIsCutShortIsRefused(t *testing.T) {
	for _, end := range []string{"-8 [label", `1 }`} {
		short, _, _ := strings.Cut(dump, end)
		if _, err := readGraph(strings.NewReader(short)); err == nil {
			t.Errorf("no error for a graph that ends before %q", end)
		}
	}
}
