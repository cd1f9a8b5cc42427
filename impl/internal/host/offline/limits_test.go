package offline

import (
	"fmt"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

func TestACheckTakesOnlyItsMembersAndOnlySoManyNodes(t *testing.T) {
	if _, err := New(Options{Options: spec.Options{Members: []string{"a", "a"}}}); err == nil {
		t.Error("a member may be listed twice")
	}
	closed, _ := New(Options{Options: spec.Options{Members: []string{"a"}}})
	if err := closed.Add(&events.Event{Node: "b"}); err == nil || len(closed.Status().Members) != 1 {
		t.Errorf("a stranger gives %v, and the status %+v", err, closed.Status())
	}
	open, _ := New(Options{})
	for node := range MaxNodes + 1 {
		if err := open.Add(&events.Event{Node: fmt.Sprint(node)}); (err != nil) != (node == MaxNodes) {
			t.Fatalf("node %d: %v", node, err)
		}
	}
}

func TestTheOptionsReachTheAgentsAndTheStatusShowsThemAll(t *testing.T) {
	check, _ := New(Options{Options: spec.Options{SkipValidity: true, RequireCompared: 100}, Tree: builder.Chain(), Digest: digest.SHA256})
	for _, event := range []events.Event{
		{Node: "a", Op: spec.Observe, Vars: []byte("{}")}, {Node: "a", Op: spec.Observe}, {Node: "a", Op: spec.Propose},
		{Node: "a", Op: spec.Decide}, {Node: "b", Op: spec.Decide}, {Node: "c", Op: spec.Decide}, {Node: "c", Op: spec.Decide, Slot: 1},
	} {
		if err := check.Add(&event); err != nil {
			t.Fatal(err)
		}
	}
	result, err := check.Finish()
	if err != nil || result.Verdict != spec.Inconclusive || fmt.Sprint(result.NotChecked) != "[validity predicate]" {
		t.Errorf("the result is %+v: %v", result, err)
	}
	if tree := check.Status().Tree; len(tree) != 3 || *tree[2].Parent != "b" || *tree[2].Decided != 1 {
		t.Errorf("the tree is %+v", tree)
	}
	if check.nodes["a"].record.Proposed(digest.SHA256.Sum(nil)) {
		t.Error("a proposal is kept that no check reads")
	}
}
