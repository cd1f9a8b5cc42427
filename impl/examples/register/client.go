package register

import (
	"fmt"

	"github.com/assent-go/assent/impl/examples/history"
	"github.com/assent-go/assent/spec"
)

const maxAttempts = 3

// request is one operation of a client, through all its attempts. No two write the same value.
type request struct {
	history.Operation
	// first is the node that was asked first, and has the proposal.
	first    *node
	attempts int
	over     bool
}

// call starts a client's next operation.
func (c *cluster) call() {
	if c.now >= busy {
		return
	}
	r := &request{Operation: history.Operation{Call: c.now, Writes: c.chance(0.4)}, first: c.anyNode()}
	if c.calls++; r.Writes {
		// A retry is the same proposal over again, and has no right to a second slot.
		r.Value = fmt.Sprint("v", c.calls)
		r.first.report(spec.Fact{Op: spec.Propose, Value: r.Value})
	}
	c.attempt(r, r.first)
}

func (c *cluster) attempt(r *request, n *node) {
	if r.attempts++; r.Writes {
		c.after(1, func() { n.write(r) })
	} else {
		c.after(1, func() { n.read(r) })
	}
	c.after(patience/2+c.IntN(patience/2), func() { c.timeOut(r) })
}

func (c *cluster) timeOut(r *request) {
	switch {
	case r.over:
	case r.Writes && c.bug == FalseFailure:
		c.fail(r)
	case r.attempts < maxAttempts:
		c.attempt(r, c.anyNode())
	default:
		if r.Return = history.Never; r.Writes {
			c.History = append(c.History, r.Operation)
		}
		c.finish(r)
	}
}

// answer sends a client the value that it wrote or read, and the slot that the node took it from.
func (c *cluster) answer(r *request, from *node, slot uint64, value string) {
	c.send(func() {
		if r.over {
			return
		}
		r.Value, r.Return = value, c.now
		c.History = append(c.History, r.Operation)
		fact := spec.Fact{Op: spec.Read, Slot: slot, Start: r.Call, End: r.Return, HasStart: true, HasEnd: true}
		if r.Writes {
			fact.Op, fact.Value = spec.Ack, value
		}
		from.report(fact)
		c.finish(r)
	})
}

// fail tells a client that its write will never take effect.
func (c *cluster) fail(r *request) {
	r.first.report(spec.Fact{Op: spec.Reject, Value: r.Value})
	c.finish(r)
}

func (c *cluster) finish(r *request) {
	r.over = true
	c.after(1+c.IntN(15), c.call)
}
