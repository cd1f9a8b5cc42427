package live

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// notNegative is the predicate that the sum of the members' numbers is not negative.
var notNegative = circuit.Circuit{
	Aggregates: []circuit.Aggregate{{Kind: circuit.Sum, Text: "sum(x)"}},
	Predicates: []circuit.Predicate{{Text: "sum(x) >= 0", Expr: circuit.Apply(circuit.Less, circuit.Expr{Op: circuit.Constant, Value: -1}, circuit.Expr{Op: circuit.Read})}},
}

func observation(round uint64, number string) circuit.Observation {
	value, _ := strconv.ParseInt(number, 10, 64)
	return circuit.Observe(notNegative.Fingerprint(), func(int, digest.Algorithm) circuit.Row {
		return circuit.Row{Slot: round, Cells: []circuit.Cell{circuit.OfNumber(circuit.Sum, value)}}
	})
}

func withPredicate(config *Config) {
	config.Predicates = circuit.Program{Circuit: notNegative, FromJSON: func(_ circuit.Series, round uint64, number string) circuit.Observation {
		return observation(round, number)
	}}
}

func TestEachKindOfFactIsCountedByEitherWayIn(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a", withPredicate)
		h.Log("").Resume(1)
		h.Log("").Propose([]byte("x"))
		decide(1, "xy", h)
		for slot := range uint64(3) {
			h.Log("").State(slot, nil)
		}
		for round := range uint64(4) {
			h.Log("").Observe(observation(round, "1"))
		}
		if got := h.Status().Counters; got.Proposals != 1 || got.Decisions != 2 || got.States != 3 || got.Observations != 4 || got.Dropped != 0 {
			c.Errorf("the counters are %+v", got)
		}
		if resumed := h.nameless.Member().Record().Log.Resumed(); !resumed.Set {
			c.Error("the record does not say that the node resumed")
		}
		c.check(h.Log("").Report([]spec.Fact{
			{Op: spec.Propose}, {Op: spec.Decide, Node: "a", Slot: 3, HasPrev: true, Prev: 2}, {Op: spec.Decide, Slot: 0}, {Op: spec.State, Slot: 3, HasPrev: true, Prev: 9},
			{Op: spec.Observe, Slot: 9, Value: "1"}, {Op: spec.Resume, Slot: 4}, {Op: spec.Lost},
		}))
		if got := h.Status().Counters; got.Proposals != 2 || got.Decisions != 4 || got.States != 4 || got.Observations != 5 {
			c.Errorf("after a report the counters are %+v", got)
		}
		c.expectLogged(1, "facts were dropped")
	})
}

func TestReportNamesWhatIsWrongAndTakesNothing(t *testing.T) {
	observations := slices.Repeat([]spec.Fact{{Op: spec.Observe}}, MaxObservations+1)
	for want, facts := range map[string][]spec.Fact{
		`fact 2: it is from node "b"`:                 {{Op: spec.Propose}, {Op: spec.Propose, Node: "b"}},
		"fact 1: prev (3) must be less than slot (3)": {{Op: spec.Decide, Slot: 3, HasPrev: true, Prev: 3}},
		`fact 1: unknown op "vote"`:                   {{Op: "vote"}},
		"fact 16385: it is one observation too many":  observations,
		"there are 1048577 facts":                     make([]spec.Fact, MaxReported+1),
		// As many as are allowed get as far as being read.
		`fact 1: unknown op ""`: make([]spec.Fact, MaxReported),
	} {
		inCluster(t, "a", func(c *cluster) {
			h := c.start("a", withPredicate)
			if err := h.Log("").Report(facts); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
				c.Errorf("got %v, want %q", err, want)
			}
			if got := h.Status().Counters; got.Proposals+got.Observations > 0 {
				c.Errorf("%s: the counters are %+v", want, got)
			}
		})
	}
}

func TestObservationsThatCannotBeReadAreNotPassedOver(t *testing.T) {
	observed := []spec.Fact{{Op: spec.Observe, Value: "1"}}
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		c.check(h.Log("").Report(observed))
		h.Log("").Observe(observation(1, "1"))
		h.Log("").Observe(circuit.Observation{})
		settle()
		if status := h.Status(); !slices.Contains(status.NotChecked, spec.Predicate) || status.Counters.Observations > 0 {
			c.Errorf("with no predicates, the status is %+v", status)
		}
		c.expectLogged(1, "an observation is ignored")
	})
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a", func(config *Config) { config.Predicates.Circuit = notNegative })
		if err := h.Log("").Report(observed); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), "cannot read JSON") {
			c.Errorf("with predicates in Go: %v", err)
		}
	})
}

func TestABadPrevIsIgnoredAndLoggedOnce(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		h.Log("").Decide(nil, 2, 0, slots.At(0), false)
		c.expectLogged(0, "Prev is not below")
		h.Log("").Decide(nil, 5, 0, slots.At(5), false)
		h.Log("").Decide(nil, 8, 0, slots.At(9), false)
		c.expectLogged(1, "Prev is not below")
		c.expectLogged(1, "Prev is not below", "slot=5 prev=5")
		settle()
		c.expect(h, spec.Certified, "", "")
		if empty := slices.Collect(h.nameless.Member().Record().Log.EmptyWithin(slots.All)); !slices.Equal(empty, []slots.Range{slots.One(1)}) {
			c.Errorf("the empty slots are %v", empty)
		}
	})
}

func TestALossIsLoggedOnceAMinute(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a", func(config *Config) { config.Agent.Timing.Tick = time.Hour })
		for _, step := range []struct {
			after  time.Duration
			logged int
		}{{time.Second, 1}, {59 * time.Second, 1}, {2 * time.Second, 2}} {
			time.Sleep(step.after)
			h.Log("").Lose()
			synctest.Wait()
			c.expectLogged(step.logged, "facts were dropped")
		}
	})
}

func TestOnAFullDiskAReportIsRefusedAndACallIsStillCompared(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a", withValidity)
		settle()
		h.turn(func() { c.disks["a"].SetCapacity(1) })
		if err := h.Log("").Report([]spec.Fact{{Op: spec.Propose, Value: "x"}}); !errors.Is(err, ErrStorage) {
			c.Errorf("got %v", err)
		}
		decide(1, "x", h)
		settle()
		status := c.expect(h, spec.Inconclusive, "cannot write the journal", "cannot write the journal")
		if got := status.Counters; got.Proposals != 0 || got.Decisions != 1 {
			c.Errorf("the counters are %+v", got)
		}
	})
}

func TestFactsAreWrittenInEveryTurnButForAFrameThatAsksForNone(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		settle()
		for slot, from := range []origin{caller, otherAgent} {
			used := c.disks["a"].Used()
			h.turnFor(from, func() {
				batch := record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: record.Decision{Slot: uint64(slot)}}}}
				c.check(h.store.Stage(h.nameless.Machine, &batch))
			})
			if written := c.disks["a"].Used() > used; written != (from == caller) {
				c.Errorf("in a turn for origin %d, written is %v", from, written)
			}
		}
	})
}

func put(in oneTray, slot uint64) {
	in.put(record.Decided, slot)
}

func woken(in oneTray) bool {
	select {
	case <-in.wake:
		return true
	default:
		return false
	}
}

func TestAFullInboxDropsWhatComesAndSaysSo(t *testing.T) {
	in := newOneTray(2 * rowWeight)
	var batch record.Batch
	for turn := range uint64(2) {
		for slot := range uint64(in.limit) + turn {
			put(in, slot)
		}
		if batch = in.swap(nil)[0].batch; len(batch.Facts) != in.limit || batch.Facts[in.limit-1].Slot != uint64(in.limit-1) || batch.Lost != (turn > 0) || in.droppedCount() != turn {
			t.Errorf("%d too many: %d facts, lost %v, %d dropped", turn, len(batch.Facts), batch.Lost, in.droppedCount())
		}
	}
	in.putRow(in.to, circuit.Row{Slot: 9}, 0)
	in.resize("", 3)
	woken(in)
	for round, size := range []int{3, 2, 3, 3} {
		if in.putRow(in.to, circuit.Row{Slot: uint64(round)}, size); !woken(in) {
			t.Error("a row does not wake the agent")
		}
	}
	if batch = in.swap(nil)[0].batch; len(batch.Rows) != 2 || batch.Rows[0].Slot != 0 || batch.Rows[1].Slot != 2 || batch.Lost || in.droppedCount() != 3 || in.members("") != 3 {
		t.Errorf("the batch is %+v, with %d dropped", batch, in.droppedCount())
	}
}

func TestTheInboxWakesTheAgentOnceAndNoSoonerThanItAsked(t *testing.T) {
	for _, c := range []struct {
		eager   bool
		awaited slots.Mark
		wakes   []uint64
	}{{true, slots.Mark{}, []uint64{1}}, {false, slots.Mark{}, []uint64{5}}, {false, slots.At(3), []uint64{3, 5}}} {
		in, late := newOneTray(20), newOneTray(20)
		in.listen(in.tray, c.eager, c.awaited)
		for slot := uint64(1); slot <= 8; slot++ {
			if put(in, slot); woken(in) != slices.Contains(c.wakes, slot) {
				t.Errorf("%+v: wrong at fact %d", c, slot)
			}
			put(late, slot)
			woken(late)
			if late.listen(late.tray, c.eager, c.awaited); woken(late) != (slot >= c.wakes[0]) {
				t.Errorf("%+v: wrong when it asks after fact %d", c, slot)
			}
		}
	}
}
