package logs_test

import (
	"fmt"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/spec"
)

// A trim shares by the facts since the last one. Those of a log that is gone would leave nothing to share by.
func TestARetiredLogsFactsDoNotCallForATrim(t *testing.T) {
	const retention = 1000
	k := newCluster(t, retention)
	fill := func(name string, count int) {
		for i := range count {
			k.report(a, name, spec.Fact{Op: spec.State, Slot: uint64(i), Value: fmt.Sprint(i)})
		}
	}
	fill("x", 900)
	fill("y", 900)
	k.restart(a)
	fill("z", 200)
	k.must(k.machines[a].Retire(k.now, "z"))
	for _, trim := range k.machines[a].Trims() {
		k.machines[a].Give(k.now, trim.Log, agent.Facts{Batch: trim.Batch})
	}
	if load := k.machines[a].Find("x").Member().Record().Load(); load < retention/8 {
		t.Errorf("one of two logs keeps %d slots of %d", load, retention)
	}
}
