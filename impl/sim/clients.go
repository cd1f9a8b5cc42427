package sim

import (
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/spec"
)

// The workload's clients. Entry i of the true log takes effect at time i*tick, by a
// clock of their own that has nothing to do with when an operation is reported. So any
// operation can be reported at any moment, in any order.

const tick = 100

// skew is the bound that the games give, if they give one other than zero.
const skew = 30 * time.Nanosecond

// Serve has a client do one thing, or a node win a term.
func (g *Game) Serve() {
	w, node := g.work, g.someone()
	if !g.Up(node) || len(w.log) == 0 {
		return
	}
	// Most operations are near the end of the log.
	index := len(w.log) - 1 - min(w.choose(3), len(w.log)-1)
	if w.choose(4) == 3 {
		index = w.choose(len(w.log))
	}
	switch move := w.choose(16); {
	case move < 5:
		w.report(w.read(node, index, index))
	case move < 9:
		w.acknowledge(node, index, index)
	case move < 10:
		w.retry(node, g.someoneUp(node), index)
	case move < 12:
		w.reject(node, g.someoneUp(node))
	case move < 13 || !g.buggy:
		w.terms = append(w.terms, node)
		term := pick(w.choose, len(w.terms)-1, len(w.terms)-1, slices.Index(w.terms, node))
		w.report(spec.Fact{Node: node, Op: spec.Lead, Slot: 3 * uint64(term)})
	default:
		w.deceive(node, g.someoneUp(node), index)
	}
}

func (g *Game) someoneUp(otherwise string) string {
	if node := g.someone(); g.Up(node) {
		return node
	}
	return otherwise
}

// around gives a fact a start and an end on either side of a moment, as the node's clock shows them.
func (w *workload) around(fact spec.Fact, moment int) spec.Fact {
	config := &w.cluster.config
	offset := int64(fact.Node[len(fact.Node)-1] % 3)
	if offset *= int64(config.ClockSkew) / 2; config.OwnClocks {
		offset = int64(fact.Node[len(fact.Node)-1]%3) * 5 * tick
	}
	offset += [...]int64{0, -10 * tick, math.MaxInt64 / 2}[config.Seed/4%3]
	fact.Start, fact.End = offset+int64(moment-pick(w.choose, 0, 1, 40, 250)), offset+int64(moment+pick(w.choose, 0, 1, 40, 250))
	fact.HasStart, fact.HasEnd = true, true
	return fact
}

// read is of one entry's state, while another entry is the last.
func (w *workload) read(node string, index, last int) spec.Fact {
	return w.around(spec.Fact{Node: node, Op: spec.Read, Slot: w.log[index].Slot}, last*tick+pick(w.choose, 50, 0, tick-1))
}

// ack is of one entry's write, made when another took effect.
func (w *workload) ack(node string, index, when int) spec.Fact {
	return w.around(spec.Fact{Node: node, Op: spec.Ack, Slot: w.log[index].Slot, Value: w.log[index].Value}, when*tick)
}

// acknowledge reports an ack, perhaps without some of its times, and perhaps before any node holds the slot.
func (w *workload) acknowledge(node string, index, when int) {
	if w.misplaced[index] {
		return
	}
	ack := w.ack(node, index, when)
	if w.choose(4) < 3 {
		w.catchUp(node)
	}
	if w.choose(8) == 7 {
		ack.Start, ack.HasStart = 0, false
	}
	if w.choose(8) == 7 {
		ack.End, ack.HasEnd = 0, false
	}
	w.report(ack)
}

// retry has a client ask again, much later, about a write that it was told of. The two acks come in either order.
func (w *workload) retry(node, other string, index int) {
	if w.misplaced[index] {
		return
	}
	first, second := w.ack(node, index, index), w.ack(other, index, index+4+w.choose(3))
	if w.choose(4) < 3 {
		w.report(first)
		w.report(second)
		return
	}
	w.cluster.Withhold(first)
	w.report(second)
	_ = w.cluster.Run(w.cluster.machine.Retry / 4)
	w.report(first)
}

// reject has a proposal fail. The client may try again, or the value may have been decided before.
func (w *workload) reject(node, other string) {
	value := w.newValue()
	if len(w.reusable) > 0 && w.choose(4) == 3 {
		value = pick(w.choose, w.reusable...)
	}
	w.propose(node, value)
	w.report(spec.Fact{Node: pick(w.choose, node, node, node, other), Op: spec.Reject, Value: value})
	if w.choose(2) == 1 {
		w.extend(other, spec.Fact{Value: w.propose(other, value)})
	}
}

// deceive plants a bug that only a client, or a rival leader, can see.
func (w *workload) deceive(node, other string, index int) {
	switch later := index + 1 + w.choose(4); w.choose(6) {
	case 0: // a read of the past
		w.report(w.read(node, index, later))
	case 1: // a write that goes in before one that has finished
		if w.extend(node, spec.Fact{Value: w.propose(node, w.newValue())}); w.choose(2) == 0 {
			index = len(w.log) - 1
		}
		w.report(w.read(other, index, index))
		w.acknowledge(node, index, index+3+w.choose(4))
		w.misplaced[index] = true
	case 2: // an acknowledged write that is lost
		lost := w.ack(node, index, index)
		lost.Slot, lost.Value = lost.Slot-uint64(w.choose(2)), w.propose(node, w.newValue())
		w.report(lost)
	case 3: // a failed write that takes effect
		value := w.propose(node, w.newValue())
		if w.extend(other, spec.Fact{Value: value}); w.choose(2) == 1 {
			w.catchUp(other)
			_ = w.cluster.Run(20 * time.Millisecond)
		}
		w.report(spec.Fact{Node: pick(w.choose, node, node, other), Op: spec.Reject, Value: value})
	case 4: // a second winner
		w.report(spec.Fact{Node: node, Op: spec.Lead, Slot: 3 * uint64(w.choose(len(w.terms)+1))})
	case 5: // a clock that has jumped
		w.report(w.read(node, index, 1<<20))
	}
}
