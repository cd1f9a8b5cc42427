package replay_test

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/replay"
	"github.com/assent-go/assent/refinement/runner/tlc"
	"github.com/assent-go/assent/refinement/value"
)

// counter is a system that counts in strides, while it is below a limit.
type counter struct{ first, stride, limit, count int }

func (c *counter) Start(value.Fields) { c.count = c.first }

func (c *counter) State() value.Fields { return value.Fields{"count": value.Int(c.count)} }

func (c *counter) Moves() []replay.Move {
	return []replay.Move{{Action: "Add", Do: func() bool {
		below := c.count < c.limit
		if below {
			c.count += c.stride
		}
		return below
	}}}
}

func TestCheckFindsEachKindOfDifference(t *testing.T) {
	graph := make([]*tlc.State, 3)
	for i := range graph {
		graph[i] = &tlc.State{Variables: value.Fields{"count": value.Int(i), "history": "{}"}, Initial: i == 0}
		if i > 0 {
			graph[i-1].Successors = graph[i : i+1]
		}
	}
	if steps, err := replay.Check(graph, &counter{stride: 1, limit: 2}); err != nil || steps["Add"] != 2 {
		t.Errorf("the right counter: got %v and %v", steps, err)
	}
	for want, system := range map[string]*counter{
		"count is 0 in the model, and 5 in the code":      {first: 5, stride: 1, limit: 2},
		"after []: the code can take Add(1)":              {stride: 2, limit: 2},
		"after [Add(1) Add(1)]: the code can take Add(1)": {stride: 1, limit: 3},
		"after [Add(1)]: the model has a step that":       {stride: 1, limit: 1},
	} {
		if _, err := replay.Check(graph, system); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	graph[0].Variables["unmapped"] = "TRUE"
	if _, err := replay.Check(graph, &counter{stride: 1, limit: 2}); err == nil {
		t.Error("a variable that the system does not map goes unnoticed")
	}
}
