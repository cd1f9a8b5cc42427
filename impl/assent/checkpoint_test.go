package assent_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

func TestEveryAgentWantsStateAtTheCheckpointInItsStatus(t *testing.T) {
	c := newCluster(t, "a b", nil)
	for _, agent := range c.agents {
		agent.Decide(assent.Decision{Slot: 7, Internal: true})
	}
	for id, agent := range c.agents {
		for deadline := time.Now().Add(time.Minute); agent.Status().Coverage.Checkpoint == nil; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal(id, " has heard of no checkpoint")
			}
		}
		if shown, err := json.Marshal(agent.Status()); err != nil || !strings.Contains(string(shown), `"checkpoint":8`) {
			t.Errorf("%s shows %s, %v", id, shown, err)
		}
		for step, want := range map[[2]uint64]bool{{7, 8}: true, {7, 20}: true, {6, 7}: false, {8, 9}: false, {9, 8}: false} {
			if got := agent.WantsState(step[0], step[1]); got != want {
				t.Errorf("%s: from %d to %d, got %v", id, step[0], step[1], got)
			}
		}
	}
}

func TestWantsStateAllocatesNothing(t *testing.T) {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	if got := testing.AllocsPerRun(1000, func() { agent.WantsState(1, 2) }); got != 0 {
		t.Errorf("%v allocations", got)
	}
	if err := agent.Close(); err != nil {
		t.Error(err)
	}
}
