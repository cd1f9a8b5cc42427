package offline

import (
	"fmt"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

// crowd checks 100 nodes with up to 200 slots each. An empty value is not decided.
func crowd(t *testing.T, value func(node int, slot uint64) string) (*Check, spec.Result) {
	t.Helper()
	check, err := New(Options{Options: spec.Options{SkipValidity: true}})
	if err != nil {
		t.Fatal(err)
	}
	for node := range 100 {
		for slot := uint64(1); slot <= 200 && value(node, slot) != ""; slot++ {
			if err := check.Add(&events.Event{Node: fmt.Sprint(node), Op: spec.Decide, Slot: slot, Value: []byte(value(node, slot))}); err != nil {
				t.Fatal(err)
			}
		}
	}
	result, err := check.Finish()
	if err != nil {
		t.Fatal(err)
	}
	return check, result
}

// Every node takes part in each round, so a round for each node would be quadratic.
func TestNodesThatEndApartTakeFewRounds(t *testing.T) {
	check, result := crowd(t, func(node int, slot uint64) string {
		if slot > uint64(200-node) {
			return ""
		}
		return "x"
	})
	if want := (spec.Compared{Slots: 200, ByAll: 101, BySome: 98, Alone: 1}); result.Verdict != spec.Certified || result.Compared != want {
		t.Errorf("the result is %+v", result)
	}
	if rounds := check.network.agents[0].Cast().Round(); rounds > 20 {
		t.Errorf("it took %d rounds", rounds)
	}
}

// A finding names every node, so a copy for each agent would be quadratic.
func TestAgentsShareTheNamesInAFinding(t *testing.T) {
	check, _ := crowd(t, func(node int, _ uint64) string { return fmt.Sprint(node == 7) })
	lists := map[*string]bool{}
	for _, agent := range check.network.agents {
		for _, group := range agent.Member().Findings().Lowest[0].Groups {
			lists[&group.Nodes[0]] = true
		}
	}
	if len(lists) != 2 {
		t.Errorf("two groups take %d lists of names", len(lists))
	}
}

// A lone agent takes only so many rounds in a step. If time passed between those, a long search would use up the patience.
func TestALongSearchTakesNoTime(t *testing.T) {
	var took []time.Duration
	for _, count := range []uint64{1, 50_000} {
		check, err := New(Options{})
		for slot := uint64(0); slot < count && err == nil; slot++ {
			err = check.Add(&events.Event{Node: "a", Op: spec.Decide, Slot: slot})
		}
		if err != nil {
			t.Fatal(err)
		}
		if result, err := check.Finish(); err != nil || uint64(len(result.Violations))+result.MoreViolations != count {
			t.Fatalf("got %+v and %v", result, err)
		}
		took = append(took, check.network.now)
	}
	if took[1] != took[0] {
		t.Errorf("the simulated times are %v", took)
	}
}
