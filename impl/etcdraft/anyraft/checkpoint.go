package anyraft

import "sync/atomic"

// fallbackStateEvery serves an agent that cannot say where the checkpoints are.
const fallbackStateEvery = 1000

// position is where a state machine stands, as far as WantsState knows. It has two
// parts because snapshots and entries may come on different goroutines.
type position struct{ asked, restored atomic.Uint64 }

// WantsState reports whether to call [Reporter.State] for the entry that has just been
// applied: see [assent.Agent.WantsState]. It takes no lock and does not allocate.
//
// Ask once of each entry, in order. You may leave out those that the state machine never
// sees, if all nodes do. Leave out an old entry that it passes over in a replay.
//
// With an [Agent] that has no WantsState, it picks every thousandth index.
func (r *Reporter) WantsState(index uint64) bool {
	agent, can := r.agent.(interface{ WantsState(prev, slot uint64) bool })
	if !can {
		return index%fallbackStateEvery == 0
	}
	prev := max(r.position.asked.Swap(index), r.position.restored.Load())
	if prev == 0 {
		// Other nodes may have met a lower checkpoint at an entry before this run's first.
		prev = index - 1
	}
	return agent.WantsState(prev, index)
}
