// Package craq is Terrace and Freedman's chain replication with apportioned
// queries, for one object.
//
// A write goes down the chain, commits at the tail, and is acknowledged back up.
// A replica with no write pending is clean, and answers a read by itself. One that
// is dirty asks the tail which version is committed.
//
// A slot is a version. Replicas report as decisions what they commit, and what they
// give to a reader, so agreement checks that a read's value is right for its version.
// They report each answer too, as an ack or a read, to show that none is stale.
package craq

import (
	"fmt"

	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/examples/history"
)

const (
	replicas   = 4
	head, tail = 0, replicas - 1
	operations = 30
)

type kind int

const (
	write kind = iota
	acknowledge
	ask
	tell
)

type message struct {
	kind kind
	// operation is its place in the history.
	operation, version int
	value              string
}

type replica struct {
	// values holds every version, the first being the empty one.
	values    []string
	committed int
	dirty     bool
}

type chain struct {
	world    *harness.World[message]
	buggy    bool
	replicas [replicas]replica
	history  []history.Operation
	clock    int64
}

func (c *chain) receive(id, from int, m message) {
	switch r := &c.replicas[id]; m.kind {
	case write:
		r.values, r.dirty, m.version = append(r.values, m.value), true, len(r.values)
		if id == tail {
			c.commit(id, m)
		} else {
			c.world.Send(id, id+1, m)
		}
	case acknowledge:
		c.commit(id, m)
	case ask:
		c.world.Send(id, from, message{kind: tell, operation: m.operation, version: r.committed})
	case tell:
		c.answer(id, m.operation, m.version)
	}
}

func (c *chain) commit(id int, m message) {
	r := &c.replicas[id]
	// The bug is to take any acknowledgement for the last one, when a later write is pending.
	r.committed, r.dirty = m.version, m.version < len(r.values)-1 && !c.buggy
	c.world.Decide(id, uint64(m.version), r.values[m.version])
	if m.kind = acknowledge; id == head {
		done := &c.history[m.operation]
		done.Return = c.now()
		c.world.Ack(id, uint64(m.version), done.Value, done.Call, done.Return)
	} else {
		c.world.Send(id, id-1, m)
	}
}

func (c *chain) read(id, operation int) {
	if c.replicas[id].dirty {
		c.world.Send(id, tail, message{kind: ask, operation: operation})
	} else {
		c.answer(id, operation, c.replicas[id].committed)
	}
}

func (c *chain) answer(id, operation, version int) {
	done := &c.history[operation]
	done.Value, done.Return = c.replicas[id].values[version], c.now()
	if version > 0 {
		c.world.Decide(id, uint64(version), done.Value)
	}
	c.world.Read(id, uint64(version), done.Call, done.Return)
}

func (c *chain) now() int64 {
	c.clock++
	return c.clock
}

// Run has clients write and read at random replicas. It returns what they saw too,
// for a judge that knows nothing of Assent.
func Run(seed uint64, buggy bool) (harness.Outcome, []history.Operation, error) {
	w := harness.New[message](seed, replicas, harness.Network{Ordered: true}, nil)
	c := &chain{world: w, buggy: buggy}
	for id := range c.replicas {
		c.replicas[id].values = []string{""}
	}
	for operation := range operations {
		c.history = append(c.history, history.Operation{Call: c.now(), Writes: operation == 0 || w.Chance(0.3)})
		if value := fmt.Sprint("v", operation); c.history[operation].Writes {
			c.history[operation].Value = value
			w.Propose(head, value)
			c.receive(head, head, message{kind: write, operation: operation, value: value})
		} else {
			c.read(w.IntN(replicas), operation)
		}
		for range w.IntN(7) {
			w.Deliver(c.receive)
		}
	}
	w.Drain(c.receive)
	outcome, err := w.Finish()
	return outcome, c.history, err
}
