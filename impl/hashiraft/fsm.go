package hashiraft

import (
	"io"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
)

// WrapFSM returns the state machine to give to [raft.NewRaft]. It is a
// [raft.BatchingFSM] or a [raft.ConfigurationStore] exactly if inner is, so Raft
// treats it no differently. It is also a [Reader]. Give [raft.RecoverCluster] the unwrapped one.
func WrapFSM(inner raft.FSM, agent Agent, options Options) raft.FSM {
	plain := &machine{FSM: inner, agent: agent, exempt: options.Exempt, states: newSampler(agent, options)}
	batcher, batches := inner.(raft.BatchingFSM)
	store, stores := inner.(raft.ConfigurationStore)
	switch {
	case batches && stores:
		return struct {
			batching
			configurations
		}{batching{plain, batcher}, store}
	case batches:
		return batching{plain, batcher}
	case stores:
		return struct {
			*machine
			configurations
		}{plain, store}
	}
	return plain
}

// configurations pass by unreported. Each founder writes its own at index 1, and
// not every state machine is given them.
type configurations interface {
	StoreConfiguration(index uint64, configuration raft.Configuration)
}

type machine struct {
	raft.FSM
	agent  Agent
	exempt func(*raft.Log) bool
	states sampler
	// mutex keeps reads apart from changes. Raft itself never calls Apply, ApplyBatch and Restore at once.
	mutex sync.RWMutex
	// last is the index of the command applied just before, or zero if that is not known.
	last uint64
}

func (m *machine) Apply(entry *raft.Log) any {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.states.begin()
	m.report(entry)
	response := m.FSM.Apply(entry)
	if m.states.isDue(entry) {
		m.states.take(entry)
	}
	return response
}

// Restore may go backwards or, after a user's restore, leave a hole. So nothing
// is claimed about what lies before the next command.
func (m *machine) Restore(snapshot io.ReadCloser) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.states.checkpoints.restored()
	m.states.begin()
	m.last = 0
	err := m.FSM.Restore(snapshot)
	if err == nil {
		m.resume(indexOf(snapshot))
	}
	return err
}

// resume says that the commands up to index need not be waited for.
func (m *machine) resume(index uint64) {
	if resumer, can := m.agent.(interface{ Resume(slot uint64) }); can && index > 0 {
		resumer.Resume(index)
	}
}

// report comes before the inner state machine, which may change the data or fail on it.
func (m *machine) report(entry *raft.Log) {
	if entry.Type != raft.LogCommand {
		return
	}
	if m.last == 0 && entry.Index > 0 {
		// Raft applies commands in order, so this run has left the lower ones behind.
		m.resume(entry.Index - 1)
	}
	m.agent.Decide(assent.Decision{
		Slot: entry.Index, Value: entry.Data, Tag: entry.Term,
		Prev: m.last, HasPrev: 0 < m.last && m.last < entry.Index,
		Internal: m.exempt != nil && m.exempt(entry),
	})
	m.last = entry.Index
}

type batching struct {
	*machine
	inner raft.BatchingFSM
}

// ApplyBatch splits a batch where a state digest is due, since batches end at
// different indexes on different nodes.
func (b batching) ApplyBatch(entries []*raft.Log) (responses []any) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.states.begin()
	start := 0
	for i, entry := range entries {
		if b.report(entry); b.states.isDue(entry) {
			responses = append(responses, b.inner.ApplyBatch(entries[start:i+1:i+1])...)
			b.states.take(entry)
			start = i + 1
		}
	}
	switch start {
	case 0:
		return b.inner.ApplyBatch(entries)
	case len(entries):
		return responses
	}
	return append(responses, b.inner.ApplyBatch(entries[start:])...)
}
