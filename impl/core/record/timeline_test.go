package record_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// naiveBounds reads every operation that was ever given.
func naiveBounds(all []record.Operation, r slots.Range) (bounds record.Bounds) {
	firstAttempt := map[record.Operation]record.Time{}
	for _, o := range all {
		if !r.Contains(o.Slot) {
			continue
		}
		write := record.Operation{Slot: o.Slot, Value: o.Value}
		if start, seen := firstAttempt[write]; o.Read {
			bounds.Start = max(bounds.Start, o.Start)
		} else if !seen || o.Start < start {
			firstAttempt[write] = o.Start
		}
		if o.End != 0 && (bounds.End == 0 || o.End < bounds.End) {
			bounds.End = o.End
		}
	}
	for _, start := range firstAttempt {
		bounds.Start = max(bounds.Start, start)
	}
	return bounds
}

func TestTimelineGivesTheBoundsOfAnyRange(t *testing.T) {
	for seed := range uint64(6) {
		random, facts := rand.New(rand.NewPCG(seed, 0)), record.New(record.Config{})
		var all []record.Operation
		for step := range uint64(3000) {
			// The log grows, and some operations are far behind.
			slot := step/2 - min(step/2, random.Uint64N([]uint64{3, 3, 900}[random.IntN(3)]))
			o := record.Operation{Slot: slot, Start: record.Time(random.Uint64N(50) * step), End: record.Time(random.Uint64N(50) * step), Read: random.IntN(2) == 0}
			if !o.Read {
				o.Value = digest.Digest{byte(random.IntN(2))}
			}
			if facts.Serve(o); !facts.Clients.Forgotten().Reaches(slot) {
				all = append(all, o)
			}
			if random.IntN(700) == 0 {
				through := random.Uint64N(step/2 + 2)
				facts.Forget(record.Clients, through)
				all = slices.DeleteFunc(all, func(o record.Operation) bool { return o.Slot <= through })
			}
			if step%20 > 0 {
				continue
			}
			r := slots.One(random.Uint64N(step/2 + 1)).Hull(slots.One(random.Uint64N(step/2 + 9)))
			if got, want := facts.Timeline.Over(r), naiveBounds(all, r); got != want {
				t.Fatalf("seed %d, step %d: the bounds of %v are %v, want %v", seed, step, r, got, want)
			}
			var visited, held []uint64
			for served := range facts.Timeline.Within(r) {
				visited = append(visited, served.Slot())
			}
			for slot := range facts.Clients.Within(r) {
				held = append(held, slot)
			}
			if !slices.Equal(visited, held) {
				t.Fatalf("seed %d, step %d: the timeline has %v, and the lane %v", seed, step, visited, held)
			}
		}
	}
}

func TestASlotKeepsFewOperationsAndTheSameInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var all []record.Operation
	for range 400 {
		o := record.Operation{Start: record.Time(1 + random.IntN(9)), End: record.Time(9 + random.IntN(9)), Read: random.IntN(2) == 0}
		if !o.Read {
			o.Value = digest.Digest{byte(random.IntN(40))}
		}
		all = append(all, o)
	}
	var first []record.Operation
	for turn := range 5 {
		facts := record.New(record.Config{})
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		for _, o := range all {
			facts.Serve(o)
		}
		kept := slices.Collect(slices.Collect(facts.Timeline.Within(slots.All))[0].Operations())
		if turn == 0 {
			first = kept
		}
		if !slices.Equal(kept, first) || len(kept) < record.MaxValuesPerSlot || len(kept) > record.MaxValuesPerSlot+2 {
			t.Fatalf("it keeps %v, and in another order %v", kept, first)
		}
		if slices.ContainsFunc(all, facts.Serve) {
			t.Error("an operation is news the second time")
		}
	}
}

func TestARejectIsEvictedWithItsProposal(t *testing.T) {
	facts, x := record.New(record.Config{Retention: 2}), digest.Digest{1}
	facts.Propose(x)
	facts.Propose(digest.Digest{2})
	facts.Reject(x, false)
	facts.Reject(x, false)
	if got := facts.Rejects(x); got != (record.Rejects{Paired: 1, Stray: 1}) {
		t.Errorf("two rejects of one proposal count as %+v", got)
	}
	facts.Propose(digest.Digest{3})
	facts.Propose(x)
	if got := facts.Rejects(x); got.Paired != 0 || facts.Proposals(x) != 1 {
		t.Errorf("the new proposal is one of %d, with the rejects %+v", facts.Proposals(x), got)
	}
	for value := range byte(9) {
		facts.Reject(digest.Digest{9, value}, false)
	}
	if facts.Rejects(digest.Digest{9, 0}).Stray > 0 {
		t.Error("rejects without proposals are never evicted")
	}
}
