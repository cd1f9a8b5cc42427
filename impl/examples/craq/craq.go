// Package craq is Terrace and Freedman's chain replication with apportioned
// queries, for one object.
//
// A write goes down the chain, commits at the tail, and is acknowledged back up.
// A replica with no write pending is clean, and answers a read by itself. One that
// is dirty asks the tail which version is committed.
//
// A slot is a version: replicas report what they commit, and what they give to a
// reader. That a clean read is not stale is a predicate, and needs a cut. So each
// such read sends a marker down the chain, behind the writes, as Chandy and Lamport
// do. When it reaches the tail, the tail must be at the version that was read.
package craq

import (
	"fmt"
	"math"

	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/predicate"
)

const (
	replicas   = 4
	head, tail = 0, replicas - 1
	operations = 30
)

// sighting is the version at the reader or at the tail. The other replicas have no say.
type sighting struct {
	counts  bool
	version int
}

func versionOr(otherwise int64) func(sighting) int64 {
	return func(s sighting) int64 {
		if s.counts {
			return int64(s.version)
		}
		return otherwise
	}
}

var cleanReadIsCommitted = harness.Must(predicate.New(
	predicate.Min("version", versionOr(math.MaxInt64)).Equals(predicate.Max("version", versionOr(0))),
))

// Operation is one client's write or read, with the times of its call and its answer.
type Operation struct {
	Writes       bool
	Value        string
	Call, Return int64
}

type kind int

const (
	write kind = iota
	acknowledge
	ask
	tell
	marker
)

type message struct {
	kind kind
	// operation is its place in the history.
	operation, version int
	value              string
	// reader is where a marker began.
	reader int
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
	history  []Operation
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
	case marker:
		c.world.Observe(id, cleanReadIsCommitted.At(uint64(m.operation), sighting{id == m.reader || id == tail, r.committed}))
		if next := (id + 1) % replicas; next != m.reader {
			c.world.Send(id, next, m)
		}
	}
}

func (c *chain) commit(id int, m message) {
	r := &c.replicas[id]
	// The bug is to take any acknowledgement for the last one, when a later write is pending.
	r.committed, r.dirty = m.version, m.version < len(r.values)-1 && !c.buggy
	c.world.Decide(id, uint64(m.version), r.values[m.version])
	if m.kind = acknowledge; id == head {
		c.history[m.operation].Return = c.now()
	} else {
		c.world.Send(id, id-1, m)
	}
}

func (c *chain) read(id, operation int) {
	if c.replicas[id].dirty {
		c.world.Send(id, tail, message{kind: ask, operation: operation})
		return
	}
	c.answer(id, operation, c.replicas[id].committed)
	c.receive(id, id, message{kind: marker, operation: operation, reader: id})
}

func (c *chain) answer(id, operation, version int) {
	value := c.replicas[id].values[version]
	c.history[operation].Value, c.history[operation].Return = value, c.now()
	if version > 0 {
		c.world.Decide(id, uint64(version), value)
	}
}

func (c *chain) now() int64 {
	c.clock++
	return c.clock
}

// Run has clients write and read at random replicas. It returns what they saw too,
// for a judge that knows nothing of Assent.
func Run(seed uint64, buggy bool) (harness.Outcome, []Operation, error) {
	w := harness.New[message](seed, replicas, harness.Network{Ordered: true}, cleanReadIsCommitted)
	c := &chain{world: w, buggy: buggy}
	for id := range c.replicas {
		c.replicas[id].values = []string{""}
	}
	for operation := range operations {
		c.history = append(c.history, Operation{Call: c.now(), Writes: operation == 0 || w.Chance(0.3)})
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
	// Every replica is clean by now, so the predicate is evaluated at least once.
	c.history = append(c.history, Operation{Call: c.now()})
	c.read(head, operations)
	w.Drain(c.receive)
	outcome, err := w.Finish()
	return outcome, c.history, err
}
