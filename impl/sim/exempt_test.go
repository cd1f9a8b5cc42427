package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// Whenever in the arming a node reports one slot far ahead, an invented value afterwards is not passed off as checked.
func TestAStraySlotLeavesNoInventedValueLookingChecked(t *testing.T) {
	exempted := 0
	for strayAt := uint64(1); strayAt <= 10; strayAt++ {
		cluster, err := sim.New(sim.Config{Options: spec.Options{Members: []string{"a", "b"}}, InFlight: 10 * time.Second})
		if err != nil {
			t.Fatal(err)
		}
		for slot := uint64(1); slot <= 20; slot++ {
			value := fmt.Sprint(slot)
			if slot < 20 {
				cluster.Report(spec.Fact{Node: "a", Op: spec.Propose, Value: value})
			}
			cluster.Report(spec.Fact{Node: "a", Op: spec.Decide, Slot: slot, Value: value})
			cluster.Report(spec.Fact{Node: "b", Op: spec.Decide, Slot: slot, Value: value})
			if slot == strayAt {
				cluster.Report(spec.Fact{Node: "b", Op: spec.Decide, Slot: 1_000_000, Internal: true})
			}
			if err := cluster.Run(3 * time.Second); err != nil {
				t.Fatal(err)
			}
		}
		if result := cluster.Result("a"); result.Verdict == spec.Certified {
			if exempted++; slices.Contains(result.Checked, spec.Validity) || !slices.Contains(result.NotChecked, spec.Validity) {
				t.Errorf("with the stray after slot %d: %+v", strayAt, result)
			}
		}
	}
	if exempted == 0 {
		t.Error("the arming never ended on the stray slot")
	}
}
