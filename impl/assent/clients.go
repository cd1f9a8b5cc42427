package assent

import (
	"time"

	"github.com/assent-go/assent/spec"
)

// Ack reports that a client of the node was told that its write of a value is at a slot.
// The times are those of [Agent.Read], and either may be the zero time if it is not known.
// For a write that the client has tried before, start is that of its first attempt.
func (r *reporter) Ack(slot uint64, value []byte, start, end time.Time) {
	r.log.Serve(spec.Ack, slot, value, start, end)
}

// Read reports that a client of the node got an answer, meant to be linearizable, from
// the state just after a slot. Take start before the request is served, and end once the
// answer is known. Both come from [time.Now]. With Config.ClockSkew they are compared as
// the wall clock shows them, so the skew must allow for any step of that clock. Without
// it, they are compared only within this node, by its monotonic clock.
func (r *reporter) Read(slot uint64, start, end time.Time) {
	r.log.Serve(spec.Read, slot, nil, start, end)
}

// Reject reports that a client was told that one proposal of a value has definitely
// failed. Report it once, at the agent that was given the proposal. A time-out is no
// reject, and nor is any error after which the value may still be decided.
func (r *reporter) Reject(value []byte) { r.log.Reject(value) }

// Lead reports that the node has won a term. No other node may win the same.
func (r *reporter) Lead(term uint64) { r.log.Lead(term) }
