package hashiraft

import (
	"bytes"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// ackAgent, readAgent and rejectAgent are what [assent.Agent] has beyond an [Agent].
type (
	ackAgent interface {
		Ack(slot uint64, value []byte, start, end time.Time)
	}
	readAgent interface {
		Read(slot uint64, start, end time.Time)
	}
	rejectAgent interface{ Reject(value []byte) }
)

func takesOutcomes(agent Agent) bool {
	_, acks := agent.(ackAgent)
	_, rejects := agent.(rejectAgent)
	return acks || rejects
}

// future reports what became of a command, when the caller learns of it.
type future struct {
	raft.ApplyFuture
	agent Agent
	// command is a copy. Raft gives the caller's bytes to the state machine, and either may change them.
	command *bytes.Buffer
	start   time.Time

	once sync.Once
	err  error
}

var copies = sync.Pool{New: func() any { return &bytes.Buffer{} }}

func copyOf(command []byte) *bytes.Buffer {
	buffer := copies.Get().(*bytes.Buffer)
	buffer.Reset()
	buffer.Write(command)
	return buffer
}

// Error asks Raft only once: of two callers at a time, it would tell one that a failed command had succeeded.
func (f *future) Error() error {
	f.once.Do(func() {
		f.err = f.ApplyFuture.Error()
		f.report()
		copies.Put(f.command)
		f.command = nil
	})
	return f.err
}

// report comes after the decision, since Raft answers only when the state machine has returned.
func (f *future) report() {
	if agent, can := f.agent.(ackAgent); can && f.err == nil {
		agent.Ack(f.Index(), f.command.Bytes(), f.start, time.Now())
		return
	}
	// Raft gives these two only for a command that it has not appended.
	refused := errors.Is(f.err, raft.ErrNotLeader) || errors.Is(f.err, raft.ErrLeadershipTransferInProgress)
	if agent, can := f.agent.(rejectAgent); can && refused {
		agent.Reject(f.command.Bytes())
	}
}

// Reader is what every state machine from [WrapFSM] also is:
//
//	start := time.Now()
//	err := node.Barrier(timeout).Error() // or however you make a read linearizable
//	...
//	wrapped.(hashiraft.Reader).Read(start, func() { value = store.Get(key) })
type Reader interface {
	// Read calls look between two commands, and reports that a client gets an answer, meant to be
	// linearizable, from that state. Take start from [time.Now] when the request arrives.
	//
	// No command is applied while look runs. So keep it short, do not wait for Raft in it,
	// and take the state machine's own lock inside it, never around Read.
	//
	// After a start or a snapshot, reads are left out until a command has been applied.
	Read(start time.Time, look func())
}

// Read numbers a state by its last command, which is the same at every node. A snapshot's
// index would not be, since it may count barriers and configurations.
func (m *machine) Read(start time.Time, look func()) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	look()
	if agent, can := m.agent.(readAgent); can && m.last != 0 {
		agent.Read(m.last, start, time.Now())
	}
}
