package sim_test

import (
	"testing"
	"time"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// No message may grow with the log, and nor may the traffic for one more decision.
func TestOnceCostsTheSameHoweverOftenAValueWasDecided(t *testing.T) {
	cost := func(count uint64) (largest, oneMore int) {
		cluster, err := sim.New(sim.Config{Options: spec.Options{Members: []string{"a", "b"}, Once: true}, Unjudged: true, Observe: func(a sim.Action) {
			if a.Message == "query" || a.Message == "summary" {
				largest, oneMore = max(largest, a.Size), oneMore+a.Size
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		decide := func(slot uint64) {
			for _, node := range []string{"a", "b"} {
				cluster.Report(spec.Fact{Node: node, Op: spec.Decide, Slot: slot, Value: "incr"})
			}
		}
		expect := func(verdict spec.Verdict, through uint64) {
			t.Helper()
			err := cluster.Run(10 * time.Second)
			if got := cluster.Result("b"); err != nil || got.Verdict != verdict || *got.CertifiedThrough != through {
				t.Fatalf("after %d repeats: %v, %+v", count, err, got)
			}
		}
		// Every other slot, so that the places are no one range.
		for i := range count + 1 {
			if i == count {
				expect(spec.Certified, 2*(count-1))
				oneMore = 0
			}
			cluster.Report(spec.Fact{Node: "a", Op: spec.Propose, Value: "incr"})
			decide(2 * i)
		}
		expect(spec.Certified, 2*count)
		sent := oneMore
		decide(2*count + 1)
		expect(spec.Violated, 2*count)
		return largest, sent
	}
	// The largest is an Ask about a page of 512 values, with the outcome of another.
	const pageOfPairs = 512 * 32
	smallLargest, small := cost(3000)
	largeLargest, large := cost(30000)
	if max(smallLargest, largeLargest) > pageOfPairs || large > small*5/4 {
		t.Errorf("the largest message grew from %d to %d bytes, and one more decision from %d to %d", smallLargest, largeLargest, small, large)
	}
}
