package rounds

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// The models know only single actions, so the short cuts in Add must be invisible.
func TestABatchIsItsFactsOneByOne(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		keeping := record.Config{Retention: []int{0, 40, 600}[seed%3], Once: seed%7 == 0}
		start := func() *Member {
			return NewMember(&Config{Checks: Checks{Validity: true, Once: keeping.Once}, ValidityFrom: slots.At(0), StallAfter: 1}, peer.Roster{"a"}, 0, record.New(keeping), Memory{})
		}
		bulk, single, slot := start(), start(), []uint64{0, math.MaxUint64 - 300}[seed%2]
		bulk.Install(true)
		single.Install(true)
		for range 12 {
			batch := record.Batch{Facts: make([]record.Fact, random.IntN(300))}
			for i := range batch.Facts {
				fact := record.Fact{Kind: record.Decided, Decision: record.Decision{Digest: digest.Digest{byte(i)}, Tag: uint64(i / 70), Internal: i%5 == 0}}
				if fact.Slot, fact.Prev = slot+1, (slots.Mark{Slot: slot, Set: i%2 == 0}); random.IntN(20) == 0 {
					fact.Kind, fact.Slot, fact.Prev.Slot = record.FactKind(random.IntN(4)), slot+random.Uint64N(5)-2, slot-random.Uint64N(4)
				}
				if seed%5 < 2 && i%3 == 0 {
					fact.Kind, fact.Slot, fact.Digest = record.Proposed, slot, digest.Digest{byte(i + 1)}
				}
				fact.Prev.Set = fact.Prev.Set && fact.Prev.Slot < fact.Slot
				batch.Facts[i], slot = fact, fact.Slot
				[]func(){
					func() { single.Propose(fact.Digest) }, func() { single.Decide(fact.Decision) }, func() { single.State(fact.Slot, fact.Digest) },
					func() { single.Resume(fact.Slot) },
				}[fact.Kind]()
				single.evictSurplus(Log)
				single.evictSurplus(States)
			}
			bulk.Add(&batch)
			outcome := Outcome{Clean: true, Settled: true, Through: single.record.Log.High(), Passed: single.record.Log.High(), Scanned: Judgement{Share: record.ByAll, Counter: 1}}
			for _, kind := range []Kind{List, Scan, Survey} {
				q := Query{Kind: kind, Range: slots.Range{Hi: slot - random.Uint64N(3)}, Page: math.MaxUint32, Outcome: outcome}
				if got, want := bulk.Contribute(q), single.Contribute(q); !reflect.DeepEqual(got, want) || bulk.Through() != single.Through() || !reflect.DeepEqual(bulk.Memory(), single.Memory()) {
					t.Fatalf("seed %d, %v: got %+v, want %+v", seed, q, got.Progress, want.Progress)
				}
			}
		}
	}
}
