//go:build bench

package assenttest_test

import (
	"fmt"
	"testing"

	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/spec"
)

// run has 9 facts a slot: a proposal, three decisions, three state digests, an ack and a read.
// From a slot on, the third node's state differs.
func run(slots, damagedFrom int) (facts []spec.Fact) {
	for i := range slots {
		slot, value, now := uint64(i), fmt.Sprintf("%0256d", i), int64(4*i)
		facts = append(facts,
			spec.Fact{Node: "a", Op: spec.Propose, Value: value},
			spec.Fact{Node: "a", Op: spec.Ack, Slot: slot, Value: value, Start: now, End: now + 1, HasStart: true, HasEnd: true},
			spec.Fact{Node: "b", Op: spec.Read, Slot: slot, Start: now + 2, End: now + 3, HasStart: true, HasEnd: true})
		for _, node := range []string{"a", "b", "c"} {
			facts = append(facts,
				spec.Fact{Node: node, Op: spec.Decide, Slot: slot, Value: value, Tag: 1},
				spec.Fact{Node: node, Op: spec.State, Slot: slot, Value: fmt.Sprint(i, node == "c" && i >= damagedFrom)})
		}
	}
	return facts
}

// BenchmarkOracle covers the reporting and the clean-up, which for a violation saves the trace.
func BenchmarkOracle(b *testing.B) {
	for _, verdict := range []string{"CERTIFIED", "VIOLATION"} {
		for _, slots := range []int{100, 1_000, 10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/slots=%d", verdict, slots), func(b *testing.B) {
				b.Setenv("TMPDIR", b.TempDir())
				facts := run(slots, map[string]int{"CERTIFIED": slots, "VIOLATION": slots / 2}[verdict])
				for b.Loop() {
					test := fake(b, func(t *fakeT) {
						oracle := assenttest.New(t, assenttest.Config{})
						for _, fact := range facts {
							check(oracle.Node(fact.Node).Report(fact))
						}
					})
					mustHold(b, test.log+test.failure, verdict)
				}
			})
		}
	}
}

func BenchmarkJudge(b *testing.B) {
	for _, slots := range []int{100, 1_000} {
		b.Run(fmt.Sprintf("slots=%d", slots), func(b *testing.B) {
			for facts := run(slots, slots); b.Loop(); {
				if result := spec.Judge(facts, spec.Options{}); result.Verdict != spec.Certified {
					b.Fatal(result)
				}
			}
		})
	}
}
