//go:build refine

package trace_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/refinement/trace"
	"github.com/assent-go/assent/spec"
)

const highestSlot = 12

// setting is the constants for a cluster of some size. Each slot has a true
// value, a rival that may be proposed too, and one that never is.
func setting(nodes int, page uint32, validity bool) trace.Constants {
	constants := trace.Constants{Nodes: nodes, Slots: highestSlot, Page: page, Validity: validity}
	for slot := uint64(1); slot <= highestSlot; slot++ {
		constants.Values = append(constants.Values, valueAt("true", slot), valueAt("rival", slot), valueAt("invented", slot))
	}
	return constants
}

func valueAt(kind string, slot uint64) string { return fmt.Sprint(kind, slot) }

func roster(nodes int) peer.Roster { return []string{"a", "b", "c", "d", "e", "f", "g"}[:nodes] }

// run is a simulated cluster, under a workload that keeps to what the models have.
type run struct {
	*sim.Cluster
	random   *rand.Rand
	recorder *trace.Recorder
	roster   peer.Roster
	validity bool
	// journal says whether the next restart finds one. In a mixed run every other one does.
	journal, mixed bool
	// log is the true log. Each node has a place in it, next.
	log  []spec.Fact
	next map[string]int
}

func newRun(t *testing.T, constants trace.Constants, seed uint64) *run {
	t.Helper()
	r := &run{
		random: rand.New(rand.NewPCG(seed, 0)), roster: roster(constants.Nodes), validity: constants.Validity,
		journal: seed%3 > 0, mixed: seed%3 == 2, next: map[string]int{},
	}
	r.recorder = trace.NewRecorder(r.roster, constants.Values)
	cluster, err := sim.New(sim.Config{
		Options: spec.Options{Members: r.roster, SkipValidity: !constants.Validity},
		Seed:    seed, Page: constants.Page, Tree: pick(r, sim.Shapes()...), Observe: r.observe, IdealJournal: true,
	})
	if err != nil {
		t.Fatal(err)
	}
	r.Cluster = cluster
	for n, node := range r.roster {
		r.recorder.Started(peer.Rank(n), r.Machine(node).State, false)
	}
	return r
}

// simulate records a stormy phase of at most so many moves, and then a calm one.
func simulate(t *testing.T, constants trace.Constants, seed uint64, moves int) []trace.Step {
	t.Helper()
	r := newRun(t, constants, seed)
	var err error
	for i := 0; i < moves && err == nil; i++ {
		// A mixed run does not leave it to chance that there are two restarts.
		if r.mixed && i%(moves/2) == moves/3 {
			r.recover()
			r.Crash(pick(r, r.roster...))
		}
		pick(r, r.grow, r.grow, r.advance, r.advance, r.advance, r.misbehave, r.fault)(pick(r, r.roster...))
		err = r.Run(pick(r, 0, sim.Latency, 3*sim.Latency, time.Millisecond, 20*time.Millisecond, 150*time.Millisecond))
	}
	if err == nil {
		r.recover()
		err = r.Settle()
	}
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	return r.recorder.Steps()
}

func pick[E any](r *run, options ...E) E { return options[r.random.IntN(len(options))] }

func (r *run) oneIn(n int) bool { return r.random.IntN(n) == 0 }

func (r *run) observe(action sim.Action) {
	// The first boots come before there is a cluster, and are the model's initial state.
	if r.Cluster == nil || action.Name == "Send" {
		return
	}
	n, _ := r.roster.Rank(action.Node)
	other, _ := r.roster.Rank(action.Other)
	switch machine := r.Machine(action.Node); {
	case action.Name == "Crash":
		r.recorder.Crashed(n)
	case action.Name == "Restart":
		r.recorder.Started(n, machine.State, r.journal)
	case action.Fact.Op != "":
		r.recorder.Reported(n, machine.State, action.Fact)
	default:
		r.recorder.Acted(n, machine.State, action.Name, other)
	}
}

// propose now and then drops the proposal, and says so.
func (r *run) propose(node, value string) {
	proposal := spec.Fact{Node: node, Op: spec.Propose, Value: value}
	if r.oneIn(40) {
		r.Withhold(proposal)
		proposal.Op = spec.Lost
	}
	if r.validity {
		r.Report(proposal)
	}
}

// grow adds an entry to the true log, which leaves some slots empty.
func (r *run) grow(node string) {
	entry := spec.Fact{Op: spec.Decide, HasPrev: true, Internal: r.oneIn(6)}
	if len(r.log) > 0 {
		entry.Prev = r.log[len(r.log)-1].Slot
	}
	if entry.Slot = entry.Prev + pick[uint64](r, 1, 1, 1, 2); entry.Slot > highestSlot || !r.Up(node) {
		return
	}
	if entry.Value = valueAt(pick(r, "true", "true", "true", "invented"), entry.Slot); entry.Value == valueAt("true", entry.Slot) {
		r.propose(node, entry.Value)
	}
	r.log = append(r.log, entry)
}

// advance has a node deliver some entries, perhaps after a snapshot or from an earlier place.
func (r *run) advance(node string) {
	if r.oneIn(6) && len(r.log) > 0 {
		r.next[node] = r.random.IntN(len(r.log))
	}
	for range 1 + r.random.IntN(4) {
		if index := r.next[node]; index < len(r.log) {
			entry := r.log[index]
			entry.HasPrev = !r.oneIn(4)
			r.deliver(node, index, entry)
		}
	}
}

func (r *run) misbehave(node string) {
	if len(r.log) == 0 || !r.Up(node) || r.oneIn(2) {
		return
	}
	index := r.random.IntN(len(r.log))
	wrong := r.log[index]
	if r.oneIn(3) {
		wrong.Prev = r.log[max(index-1, 0)].Prev
	} else {
		wrong.Value = valueAt("rival", wrong.Slot)
		r.propose(node, wrong.Value)
	}
	r.deliver(node, index, wrong)
}

func (r *run) deliver(node string, index int, entry spec.Fact) {
	entry.Node, r.next[node] = node, index+1
	r.Report(entry)
}

func (r *run) fault(node string) {
	switch r.random.IntN(8) {
	case 0:
		r.Crash(node)
	case 1:
		r.recover()
	case 2:
		r.Partition(slices.DeleteFunc(slices.Clone(r.roster), func(string) bool { return r.oneIn(2) }))
	case 3:
		r.Cut(node, pick(r, r.roster...))
	case 4:
		n, _ := r.roster.Rank(node)
		from := 1 + r.random.Uint64N(highestSlot-2)
		span := spec.Span{From: from, Through: from + r.random.Uint64N(3)}
		r.recorder.Acknowledging(n, slots.Range{Lo: span.From, Hi: span.Through})
		r.Acknowledge(node, span)
	default:
		r.Disturb(sim.Weather{
			Loss: pick(r, 0, 0.05, 0.2), Duplication: pick(r, 0, 0.3), Suspicion: pick(r, 0, 0, 0, 0.2),
			Delay: pick(r, 0, 5*time.Millisecond, 300*time.Millisecond),
		})
	}
}

func (r *run) recover() {
	r.Heal()
	for _, node := range slices.DeleteFunc(slices.Clone(r.roster), r.Up) {
		if r.Restart(node, r.journal); !r.journal || r.mixed && !r.validity {
			r.Report(spec.Fact{Node: node, Op: spec.Lost})
		}
		r.journal = r.journal != r.mixed
	}
}
