package record

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
)

func TestOnlyNewsMakesASlotDirtyAndUnanswered(t *testing.T) {
	five, none := Decision{Slot: 5, Prev: slots.At(3)}, slots.Mark{}
	for name, c := range map[string]struct {
		decision Decision
		changed  slots.Mark
		dirty    string
		answered bool
	}{
		"the same again":      {five, none, "[]", true},
		"with no prev":        {Decision{Slot: 5}, none, "[]", true},
		"an evicted slot":     {Decision{Slot: 1}, none, "[]", true},
		"an evicted gap":      {Decision{Slot: 2, Prev: slots.At(0)}, slots.At(2), "[slot 2]", true},
		"a wider gap":         {Decision{Slot: 5, Prev: slots.At(2)}, slots.At(3), "[slots 3 to 4]", true},
		"a mark":              {Decision{Slot: 5, Internal: true}, slots.At(5), "[slot 5]", true},
		"another tag":         {Decision{Slot: 5, Tag: 1}, slots.At(5), "[slot 5]", false},
		"a later slot":        {Decision{Slot: 8}, slots.At(8), "[slots 6 to 8]", true},
		"a gap over the slot": {Decision{Slot: 6, Prev: slots.At(4)}, slots.At(5), "[slots 5 to 6]", false},
	} {
		r := New(Config{})
		r.Decide(five)
		r.Forget(Log, 1)
		r.Log.Dirty.Remove(slots.All)
		r.Log.First(5).Answered = true
		changed := r.Decide(c.decision)
		if dirty := fmt.Sprint(r.Log.Dirty.Ranges()); changed != c.changed || dirty != c.dirty || r.Log.First(5).Answered != c.answered || r.Decide(c.decision).Set {
			t.Errorf("%s: the news is at %v, %s are dirty, and the entry is %+v", name, changed, dirty, r.Log.First(5))
		}
	}
}

func TestTooManyDirtyRangesAreJoinedAtTheNarrowestGap(t *testing.T) {
	var lane Lane
	for i := range uint64(maxDirtyRanges) {
		lane.MarkDirty(slots.One(1 + 10*i))
	}
	full := lane.Dirty.Len()
	if lane.MarkDirty(slots.One(34)); full != maxDirtyRanges || lane.Dirty.Len() != full || !slices.Contains(lane.Dirty.Ranges(), slots.Range{Lo: 31, Hi: 34}) {
		t.Errorf("%d ranges have become %v", full, lane.Dirty.Ranges())
	}
}

func TestExtendTakesJustTheDecisionsThatFollowOn(t *testing.T) {
	decided := func(slot uint64, prev slots.Mark) Fact { return Fact{Decision{Slot: slot, Prev: prev}, Decided} }
	for name, c := range map[string]struct {
		last  Fact
		taken int
	}{
		"the next":          {decided(3, slots.Mark{}), 2},
		"one with its prev": {decided(3, slots.At(2)), 2},
		"one with a gap":    {decided(3, slots.At(1)), 1},
		"another tag":       {Fact{Decision{Slot: 3, Tag: 1}, Decided}, 1},
		"a later one":       {decided(4, slots.Mark{}), 1},
		"a proposal":        {Fact{Kind: Proposed}, 1},
		"a state digest":    {Fact{Decision{Slot: 3}, Stated}, 1},
	} {
		r := New(Config{Retention: 3})
		// The space of these entries is used again.
		for slot := range uint64(3) {
			r.Log.first.Insert(slot, Entry{Vouched: true, Answered: true, counted: ByAll})
		}
		r.Log.first.DropThrough(9)
		r.Decide(Decision{Slot: 1})
		if taken := r.Extend([]Fact{decided(2, slots.Mark{}), c.last, decided(4, slots.Mark{})}, nil); taken != c.taken || *r.Log.First(2) != (Entry{}) {
			t.Errorf("%s: it takes %d, and the first is %+v", name, taken, r.Log.First(2))
		}
	}
	r := New(Config{})
	r.Decide(Decision{Slot: slots.All.Hi})
	if r.Extend([]Fact{decided(0, slots.Mark{})}, nil) > 0 {
		t.Error("slot 0 follows the last")
	}
}

func TestEvictionLeavesNothingOfASlotBehind(t *testing.T) {
	r, x, y := New(Config{Once: true}), digest.Digest{'x'}, digest.Digest{'y'}
	for _, decision := range []Decision{{Slot: 1, Digest: x}, {Slot: 1, Digest: x, Tag: 1}, {Slot: 1, Digest: y}, {Slot: 2, Digest: x}} {
		r.Decide(decision)
		r.Observe(circuit.Row{Slot: decision.Slot, Trouble: fmt.Sprint(decision)})
	}
	r.Forget(States, 1)
	if len(r.Places(x)) != 2 || r.observed[0].rows.Len() != 2 {
		t.Errorf("another lane's eviction leaves the places %v, and %d rows", r.Places(x), r.observed[0].rows.Len())
	}
	r.Forget(Log, 1)
	r.Forget(Observations, 1)
	if fmt.Sprint(slices.Collect(maps.Values(r.places))) != "[[2]]" || len(r.Log.later) > 0 || r.Log.Torn(slots.All) || r.observed[0].rows.Len() != 1 {
		t.Errorf("the places are %v, the later values %v, and there are %d rows", r.places, r.Log.later, r.observed[0].rows.Len())
	}
}

func TestObservationsHaveARetentionOfTheirOwn(t *testing.T) {
	const batch = MaxObservations / 16
	r := New(Config{Retention: 2 * MaxObservations})
	for slot := range uint64(MaxObservations + batch + 1) {
		if r.Surplus(Observations).Set {
			t.Fatalf("%d are too many", slot)
		}
		r.Observations.add(slot, 0, Entry{})
		r.State(slot, digest.Digest{})
	}
	if r.Surplus(Observations) != slots.At(batch) || r.Surplus(States).Set {
		t.Errorf("the surplus is through %v, and %v for the states", r.Surplus(Observations), r.Surplus(States))
	}
}

func TestAnEmptyRangeIsRestoredOnlyBelowAValue(t *testing.T) {
	r := New(Config{})
	r.Log.RestoreEmpty(slots.One(0))
	r.Decide(Decision{Slot: 5})
	for _, empty := range []slots.Range{slots.One(4), slots.One(5), slots.One(6)} {
		r.Log.RestoreEmpty(empty)
	}
	if got := slices.Collect(r.Log.EmptyWithin(slots.All)); !slices.Equal(got, []slots.Range{slots.One(4)}) {
		t.Errorf("got %v", got)
	}
}

func TestClaimsHaveOneOrderAndOneText(t *testing.T) {
	claims := []Claim{{}, {Tag: 1}, {Digest: digest.Digest{1}}, {Empty: true}}
	for i, a := range claims {
		for j, b := range claims {
			if a.Compare(b) != min(max(i-j, -1), 1) || (a.String() == b.String()) != (i == j) {
				t.Errorf("%v and %v compare as %d", a, b, a.Compare(b))
			}
		}
	}
	if plain := claims[0].String(); claims[1].String() != plain+"/1" || claims[3].String() != "empty" {
		t.Errorf("the texts are %v", claims)
	}
}

func TestAValueThatIsLookedUpInOrderIsGuessed(t *testing.T) {
	var g generation
	for i := range byte(20) {
		g.add(digest.Digest{i})
	}
	g.has(digest.Digest{9})
	g.has(digest.Digest{99})
	// From here on only a guess can find one.
	clear(g.index)
	if !g.has(digest.Digest{10}) || !g.has(digest.Digest{11}) || g.has(digest.Digest{13}) {
		t.Errorf("the guess is at %d", g.guess)
	}
}
