package slots_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/slots"
)

func TestMapIsLikeAPlainOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var got slots.Map[uint64]
		want := map[uint64]uint64{}
		key := rapid.Uint64Range(0, 3000)
		t.Repeat(map[string]func(*rapid.T){
			"insert a run": func(t *rapid.T) {
				slot, stride := key.Draw(t, "from"), rapid.Uint64Range(1, 7).Draw(t, "stride")
				for range rapid.IntRange(1, 600).Draw(t, "count") {
					if _, held := want[slot]; !held {
						got.Insert(slot, ^slot)
						want[slot] = ^slot
					}
					slot += stride
				}
			},
			"append a run": func(t *rapid.T) {
				first := got.Last().Next().Slot + rapid.Uint64Range(0, 2).Draw(t, "gap")
				places := got.Append(first, rapid.IntRange(1, 300).Draw(t, "count"))
				for i := range places {
					slot := first + uint64(i)
					places[i], want[slot] = ^slot, ^slot
				}
			},
			"shrink": func(*rapid.T) { got.Shrink() },
			"delete": func(t *rapid.T) {
				if slot, value := got.Floor(key.Draw(t, "near")); value != nil {
					got.Delete(slot)
					delete(want, slot)
				}
			},
			"drop": func(t *rapid.T) {
				count, keys := rapid.IntRange(0, 400).Draw(t, "count"), slices.Sorted(maps.Keys(want))
				through := key.Draw(t, "through")
				if count < len(keys) {
					if through = keys[count]; got.Nth(count) != through {
						t.Fatalf("slot number %d is %d, want %d", count, got.Nth(count), through)
					}
				}
				maps.DeleteFunc(want, func(slot, _ uint64) bool { return slot <= through })
				got.DropThrough(through)
			},
			"": func(t *rapid.T) {
				lo := key.Draw(t, "lo")
				within := slots.Range{Lo: lo, Hi: lo + key.Draw(t, "width")}
				var below, above, last slots.Mark
				inside := map[uint64]uint64{}
				for slot, value := range want {
					if slot > lo {
						above = above.Earliest(slots.At(slot))
					}
					if last = last.Max(slots.At(slot)); slot < lo {
						below = below.Max(slots.At(slot))
					} else if within.Contains(slot) {
						inside[slot] = value
					}
				}
				var order []uint64
				for slot, value := range got.Within(within) {
					if order = append(order, slot); *value != inside[slot] {
						t.Fatalf("slot %d holds %d", slot, *value)
					}
				}
				inRuns := map[uint64]uint64{}
				for first, run := range got.Runs(within) {
					for i, value := range run {
						inRuns[first+uint64(i)] = value
					}
				}
				if !maps.Equal(inRuns, inside) {
					t.Fatalf("the runs in %v hold %d slots, want %d", within, len(inRuns), len(inside))
				}
				_, held := want[lo]
				if !slices.Equal(order, slices.Sorted(maps.Keys(inside))) || got.Below(lo) != below || got.Above(lo) != above || got.Last() != last ||
					got.Len() != len(want) || (got.Get(lo) != nil) != held {
					t.Fatalf("the maps differ around %v", within)
				}
			},
		})
	})
}

func TestAMapHoldsBothEndsOfTheSlots(t *testing.T) {
	var got slots.Map[bool]
	want := []uint64{0, 1, math.MaxUint64 - 1, math.MaxUint64}
	for _, i := range []int{2, 3, 0, 1} {
		got.Insert(want[i], true)
		if held := slices.Collect(maps.Keys(maps.Collect(got.Within(slots.All)))); len(held) != got.Len() || got.Get(want[i]) == nil {
			t.Errorf("it holds %v after slot %d", held, want[i])
		}
	}
}

func TestALogInSteadyStateAllocatesNothing(t *testing.T) {
	var log slots.Map[int]
	var next uint64
	step := func() {
		for range 1000 {
			log.Insert(next, 0)
			next++
		}
		log.DropThrough(next - min(next, 5000))
	}
	for range 20 {
		step()
	}
	if allocations := testing.AllocsPerRun(50, step); allocations > 0 {
		t.Errorf("%v allocations a step", allocations)
	}
}

// The set is tried at both ends of the slots, where arithmetic could wrap.
func TestSetIsLikeAPlainOne(t *testing.T) {
	const width = 24
	rapid.Check(t, func(t *rapid.T) {
		base := rapid.SampledFrom([]uint64{0, math.MaxUint64 - width + 1}).Draw(t, "base")
		var got slots.Set
		var want [width]bool
		draw := func(t *rapid.T) (slots.Range, []bool) {
			lo := rapid.Uint64Range(0, width-1).Draw(t, "lo")
			hi := rapid.Uint64Range(lo, width-1).Draw(t, "hi")
			return slots.Range{Lo: base + lo, Hi: base + hi}, want[lo : hi+1]
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				r, part := draw(t)
				if news := slices.Contains(part, false); got.Add(r) != news {
					t.Fatalf("adding %v: want news to be %v", r, news)
				}
				copy(part, slices.Repeat([]bool{true}, width))
			},
			"remove": func(t *rapid.T) {
				r, part := draw(t)
				got.Remove(r)
				clear(part)
			},
			"": func(t *rapid.T) {
				r, part := draw(t)
				var runs []slots.Range
				for i, held := range part {
					if slot := r.Lo + uint64(i); held && i > 0 && part[i-1] {
						runs[len(runs)-1].Hi = slot
					} else if held {
						runs = append(runs, slots.One(slot))
					}
				}
				if within := slices.Collect(got.Within(r)); !slices.Equal(within, runs) || got.Overlaps(r) != (len(runs) > 0) {
					t.Fatalf("within %v: got %v, want %v", r, within, runs)
				}
				rest := slots.SetOf([]slots.Range{r})
				for _, run := range runs {
					rest.Remove(run)
				}
				if outside := slices.Collect(got.Outside(r)); !slices.Equal(outside, rest.Ranges()) {
					t.Fatalf("outside, within %v: got %v, want %v", r, outside, rest.Ranges())
				}
			},
		})
	})
}

func TestRangesThatMeetTakeTheGreaterAgeAndACutStartsAnew(t *testing.T) {
	var set slots.Set
	oldestIs := func(want slots.Range, wantAge uint32) {
		t.Helper()
		if got, age, found := set.Oldest(); got != want || age != wantAge || !found {
			t.Fatalf("the oldest is %v, of age %d; want %v, of age %d", got, age, want, wantAge)
		}
	}
	set.Add(slots.One(9))
	set.Age()
	set.Add(slots.One(1))
	set.Add(slots.One(5))
	set.Age()
	oldestIs(slots.One(9), 2)
	set.Add(slots.Range{Lo: 6, Hi: 8})
	oldestIs(slots.Range{Lo: 5, Hi: 9}, 2)
	set.Remove(slots.One(7))
	oldestIs(slots.One(1), 1)
	set.Remove(slots.One(1))
	oldestIs(slots.Range{Lo: 5, Hi: 6}, 0)
}
