package client

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"
)

// maxName is the sidecar's limit on the name of a log, in bytes.
const maxName = 256

// Log reports the facts of one log, such as a Raft group or a shard.
type Log struct {
	client *Client
	name   string
	// invalid is what is wrong with the name.
	invalid error
}

// Decision is a slot that the node has decided.
type Decision struct {
	Slot  uint64
	Value []byte
	// Prev, if HasPrev, is the slot that the node delivered just before this one.
	// It claims that those in between are empty; without it a gap claims nothing.
	// A Prev that is not below Slot is logged and ignored.
	Prev    uint64
	HasPrev bool
	// Internal marks an entry that the protocol made itself, such as a no-op. It needs no proposal.
	Internal bool
	// Tag is whatever else the nodes must agree on but a proposer cannot know, such as a Raft term.
	Tag uint64
}

// Observation is the node's variables in a round, for the sidecar's predicates.
type Observation struct {
	Round uint64
	// Per is the name of the rounds, if the predicates give them one.
	Per string
	// Vars is a JSON object.
	Vars json.RawMessage
}

// Log gives the log of a name, which is up to 256 bytes of UTF-8. The empty name is the
// default log. All logs share the client's queue. With a bad name, facts are dropped
// and logged, and the methods that return an error fail.
func (c *Client) Log(name string) *Log {
	log := &Log{client: c, name: name}
	if len(name) > maxName || !utf8.ValidString(name) {
		log.invalid = fmt.Errorf("the name of a log is up to %d bytes of UTF-8, and %.40q is not", maxName, name)
	}
	return log
}

// Propose reports that the node is about to submit a value.
func (l *Log) Propose(value []byte) { l.put(essential, l.event("propose").value(value)) }

// Decide reports that the node has decided a slot.
func (l *Log) Decide(d Decision) {
	line := l.event("decide").number("slot", d.Slot)
	if d.HasPrev && d.Prev < d.Slot {
		line = line.number("prev", d.Prev)
	} else if d.HasPrev {
		l.client.queue.complain(fmt.Errorf("prev %d is ignored, since it is not below slot %d", d.Prev, d.Slot))
	}
	if d.Internal {
		line = line.raw("internal", []byte("true"))
	}
	if d.Tag != 0 {
		line = line.number("tag", d.Tag)
	}
	l.enqueue(fact{line: line.value(d.Value).end(), kind: essential, tagged: d.Tag != 0})
}

// State reports a digest, of any length, of the node's state just after a slot.
func (l *Log) State(slot uint64, digest []byte) {
	l.put(essential, l.event("state").number("slot", slot).value(digest))
}

// Resume reports that the node has loaded a snapshot, or restarted, with its state just after a slot.
func (l *Log) Resume(slot uint64) { l.put(essential, l.event("resume").number("slot", slot)) }

// Lead reports that the node has won a term.
func (l *Log) Lead(term uint64) { l.put(essential, l.event("lead").number("term", term)) }

// Ack reports that a client of the node was told that its write of a value is at a slot.
// The times are those of [Log.Read], and either may be the zero time if it is not known.
// For a write that the client has tried before, start is that of its first attempt.
func (l *Log) Ack(slot uint64, value []byte, start, end time.Time) {
	if end = l.client.clock.widen(end); !end.IsZero() && end.Before(start.Round(0)) {
		l.client.queue.complain(fmt.Errorf("the times of an ack at slot %d are ignored, since it ends before it starts", slot))
		start, end = time.Time{}, time.Time{}
	}
	l.put(essential, l.event("ack").number("slot", slot).time("start", start).time("end", end).value(value))
}

// Read reports that a client of the node got an answer, meant to be linearizable, from
// the state just after a slot. Take start before the request is served, and end once the
// answer is known. Both come from [time.Now].
func (l *Log) Read(slot uint64, start, end time.Time) {
	if end = l.client.clock.widen(end); start.IsZero() || end.Before(start.Round(0)) {
		l.client.queue.discard(fmt.Errorf("a read of slot %d needs a start, and an end that is not before it", slot))
		return
	}
	l.put(sample, l.event("read").number("slot", slot).time("start", start).time("end", end))
}

// Reject reports that a client was told that one proposal of a value has definitely
// failed. A time-out is no reject, and nor is any error after which the value may still be decided.
func (l *Log) Reject(value []byte) { l.put(counted, l.event("reject").value(value)) }

// Observe reports the node's variables in a round.
func (l *Log) Observe(o Observation) {
	var vars bytes.Buffer
	if json.Compact(&vars, o.Vars) != nil || vars.Bytes()[0] != '{' || vars.Len() > maxValue {
		l.client.queue.discard(errors.New("the variables of an observation must be a JSON object of under 12 MiB"))
		return
	}
	line := l.event("observe").number("slot", o.Round).raw("vars", vars.Bytes())
	if o.Per != "" {
		line = line.text("per", o.Per)
	}
	l.put(sample, line)
}

// Lost reports that the node has failed to report something. The client does so itself for what it drops.
func (l *Log) Lost() {
	if l.invalid != nil {
		l.client.queue.complain(l.invalid)
		return
	}
	l.client.queue.lose(l.name)
}

func (l *Log) event(op string) event { return newEvent(op, l.name) }

func (l *Log) put(kind kind, line event) { l.enqueue(fact{line: line.end(), kind: kind}) }

func (l *Log) enqueue(f fact) {
	if l.invalid != nil {
		l.client.queue.discard(l.invalid)
		return
	}
	f.log = l.name
	l.client.queue.put(f)
}
