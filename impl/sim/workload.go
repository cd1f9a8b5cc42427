package sim

import (
	"fmt"
	"math"

	"github.com/assent-go/assent/spec"
)

// workload plays a consensus system: one true log, which each node follows at
// its own pace, and bugs that make some node report something else.
type workload struct {
	cluster *Cluster
	choose  Chooser
	// log is the true log. next is each node's place in it.
	log  []spec.Fact
	next map[string]int
	// skipped says that a node did not deliver the entry before its next.
	skipped map[string]bool
	// marked has the slots at which some node has reported the internal mark.
	marked map[uint64]bool
	// slot is the highest so far, and stride the most by which the next exceeds it.
	slot, stride uint64
	// reusable has values that may be proposed again without excusing a bug.
	reusable []string
	fresh    int
	// terms has the winner of each.
	terms []string
	// misplaced has the entries with a stale ack. One more ack would make that a retry, long after the alarm.
	misplaced map[int]bool
	// lossy says that nodes now and then drop a fact.
	lossy bool
}

func newWorkload(cluster *Cluster, choose Chooser) *workload {
	return &workload{
		cluster: cluster, choose: choose, next: map[string]int{}, skipped: map[string]bool{}, marked: map[uint64]bool{}, misplaced: map[int]bool{},
		slot:   pick(choose, uint64(math.MaxUint64), 0, 1000, 1<<40, math.MaxUint64-12),
		stride: pick(choose, uint64(1), 1, 3, 1<<32),
		lossy:  choose(6) == 5,
	}
}

// report passes a fact on, or drops it and says so.
func (w *workload) report(fact spec.Fact) {
	// Self-arming assumes that some agent hears of a decision in good time.
	if w.lossy && w.choose(12) == 11 && (fact.Op == spec.Propose || w.cluster.config.InFlight == 0) {
		w.cluster.Withhold(fact)
		fact = spec.Fact{Node: fact.Node, Op: spec.Lost}
	}
	w.cluster.Report(fact)
}

func (w *workload) newValue() string {
	w.fresh++
	return fmt.Sprintf("v%d", w.fresh)
}

func (w *workload) propose(node, value string) string {
	w.report(spec.Fact{Node: node, Op: spec.Propose, Value: value})
	return value
}

// grow adds a healthy entry to the log.
func (w *workload) grow(node string) {
	switch kind := w.choose(8); {
	case kind == 7:
		w.extend(node, spec.Fact{Internal: true})
	case kind == 6 && len(w.reusable) > 0:
		w.extend(node, spec.Fact{Value: w.propose(node, pick(w.choose, w.reusable...))})
	case kind == 5:
		w.propose(node, w.newValue()) // and never decided
	case kind == 4 && w.cluster.config.Grace > 0:
		w.growLate(node)
	default:
		w.reusable = append(w.reusable, w.newValue())
		w.extend(node, spec.Fact{Value: w.propose(node, w.reusable[len(w.reusable)-1])})
	}
}

// growLate reports a decision first, and its proposal within the grace.
func (w *workload) growLate(node string) {
	proposal := spec.Fact{Node: node, Op: spec.Propose, Value: w.newValue()}
	w.extend(node, spec.Fact{Value: proposal.Value})
	w.catchUp(node)
	// Run's error stays with the cluster, which returns it again.
	_ = w.cluster.Run(w.cluster.config.Grace / 2)
	w.report(proposal)
}

func (w *workload) extend(node string, entry spec.Fact) {
	step := 1 + uint64(w.choose(2))*(w.stride-1)
	if len(w.log) > 0 {
		if w.slot > math.MaxUint64-step {
			return
		}
		entry.Prev, entry.HasPrev = w.slot, true
	} else {
		step = 1
	}
	w.slot += step
	entry.Op, entry.Slot, entry.Tag = spec.Decide, w.slot, uint64(len(w.log)/5)
	w.log = append(w.log, entry)
	if w.cluster.config.InFlight > 0 {
		w.catchUp(node)
	}
}

// deliver has a node report an entry as it truly is.
func (w *workload) deliver(node string, index int, knowsPrev bool) {
	entry := w.log[index]
	entry.Node, entry.HasPrev = node, entry.HasPrev && knowsPrev
	// Once one node has marked an entry internal, the others need not.
	entry.Internal = entry.Internal && (!w.marked[entry.Slot] || w.choose(4) < 3)
	w.marked[entry.Slot] = true
	w.report(entry)
	if w.choose(6) == 5 {
		w.report(spec.Fact{Node: node, Op: spec.State, Slot: entry.Slot, Value: fmt.Sprint("after ", index)})
	}
}

// advance has a node deliver its next entry, if there is one.
func (w *workload) advance(node string) bool {
	if w.next[node] == len(w.log) {
		return false
	}
	w.deliver(node, w.next[node], !w.skipped[node] && w.choose(8) < 7)
	w.next[node]++
	w.skipped[node] = false
	return true
}

func (w *workload) catchUp(node string) {
	for w.advance(node) {
	}
}

// wander is the healthy ways of not going straight on: a snapshot, a replay, a late fact.
func (w *workload) wander(node string) {
	if len(w.log) == 0 {
		return
	}
	if index := w.choose(len(w.log)); w.choose(2) == 0 {
		if w.next[node], w.skipped[node] = index, true; index > 0 && w.choose(2) == 0 {
			w.report(spec.Fact{Node: node, Op: spec.Resume, Slot: w.log[index-1].Slot})
		}
	} else {
		w.deliver(node, index, w.choose(2) == 0)
	}
}

// misbehave plants a bug. Whether any agent can see it is for the oracle to say.
func (w *workload) misbehave(node string) {
	if len(w.log) == 0 {
		return
	}
	index := w.choose(len(w.log))
	wrong := w.log[index]
	wrong.Node, wrong.Internal = node, false
	switch w.choose(7) {
	case 0: // another proposal wins here
		wrong.Value = w.propose(node, w.newValue())
	case 1: // a damaged value
		wrong.Value = w.newValue()
	case 2: // the same value from another term
		wrong.Tag, wrong.Internal = wrong.Tag+1, w.log[index].Internal
	case 3: // an entry passed over as if it were not there
		earlier := w.log[max(index-1, 0)]
		wrong.Prev, wrong.HasPrev, wrong.Internal = earlier.Prev, earlier.HasPrev, w.log[index].Internal
	case 4: // a state machine that is not deterministic
		wrong = spec.Fact{Node: node, Op: spec.State, Slot: wrong.Slot, Value: w.newValue()}
	case 5: // everyone decides what nobody proposed
		w.extend(node, spec.Fact{Value: w.newValue()})
		return
	case 6: // everyone decides one proposal twice
		twice := spec.Fact{Value: w.propose(node, w.newValue())}
		w.extend(node, twice)
		w.extend(node, twice)
		return
	}
	w.report(wrong)
	// A node that has not been here yet goes on from here, and never hears the truth.
	if wrong.Op == spec.Decide && w.next[node] <= index {
		w.next[node] = index + 1
	}
}
