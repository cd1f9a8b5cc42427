package anyraft

import (
	"math/bits"
	"sync"

	"github.com/assent-go/assent/impl/assent"
)

// Reporter tells the agent what the state machine does in one run of a node.
// It is safe for concurrent use, and keeps none of its arguments.
type Reporter struct {
	agent    Agent
	position position

	mutex sync.Mutex
	// reached is the highest index applied or restored in this run, or zero.
	// It never falls: with asynchronous storage writes a snapshot can overtake
	// entries that still wait to be applied.
	reached   uint64
	bootstrap bootstrap
	unseen    unseen
}

// NewReporter is for one run of a node. Make another after each restart; the agent may stay.
func NewReporter(agent Agent) *Reporter { return &Reporter{agent: agent} }

// Applied reports a committed entry as the application applies it. Pass every
// entry, in order, the empty ones and configuration changes included, whether
// or not the application acts on it. To pass one again is harmless.
//
// Raft delivers consecutive indexes, so a gap that [Reporter.Restored] does not
// explain means that this node missed entries, and is a violation of agreement.
func (r *Reporter) Applied(entry Entry) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.reached == 0 && entry.Index > 1 {
		// The application did not say where this run starts, and its first entry shows it.
		resume(r.agent, entry.Index-1)
		r.unseen.forget(entry.Index - 1)
	}
	if !r.bootstrap.hold(entry, r.agent) {
		r.bootstrap.finish(entry.Index, r.agent)
		r.agent.Decide(r.decision(entry))
	}
	if entry.Index > r.reached {
		r.reached = entry.Index
		r.unseen.note(entry)
	}
}

// Lead reports that the node has won a term. Take the role and the term from one call of
// Status or BasicStatus: read apart, they may name a term that another node won.
func (r *Reporter) Lead(term uint64) {
	if agent, can := r.agent.(interface{ Lead(term uint64) }); can {
		agent.Lead(term)
	}
}

// Restored reports that the state machine stands at index without having applied
// the entries before it in this run: it has loaded a snapshot, or is starting
// from Raft's Config.Applied. Nothing is claimed about the entries passed over,
// and [assent.Agent.Wait] no longer waits for this node to report them.
// Zero, the index of an empty snapshot, is ignored.
func (r *Reporter) Restored(index uint64) {
	r.position.restored.Store(index)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.reached = max(r.reached, index)
	r.unseen.forget(index)
	resume(r.agent, index)
}

// State reports a digest of the state machine just after index, which has been
// applied or restored. Digests are compared only at equal indexes, so all nodes
// should follow one rule, such as [Reporter.WantsState].
func (r *Reporter) State(index uint64, digest []byte) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if !r.bootstrap.mayCover(index) {
		r.agent.State(index, digest)
	}
}

func (r *Reporter) decision(entry Entry) assent.Decision {
	decision := assent.Decision{
		Slot:     entry.Index,
		Value:    entry.Data,
		Tag:      tag(entry.Term, entry.Type),
		Internal: madeByRaft(entry),
	}
	if r.reached != 0 && decision.Slot > r.reached && decision.Slot-r.reached > 1 {
		decision.Prev, decision.HasPrev = r.reached, true
	}
	return decision
}

// tag rotates where it might shift, so that every bit of the term counts.
func tag(term uint64, kind int32) uint64 {
	return bits.RotateLeft64(term, 8) ^ uint64(kind)
}

// madeByRaft recognises the entries that need no proposal. An empty normal entry
// opens a term or replaces a refused configuration change, and an empty
// ConfChangeV2 leaves a joint configuration.
func madeByRaft(entry Entry) bool {
	kind := entry.Type
	return len(entry.Data) == 0 && (kind == entryNormal || kind == entryConfChangeV2)
}
