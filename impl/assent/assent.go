// Package assent certifies, while it runs, that a consensus implementation keeps
// its safety promises.
//
// Start one [Agent] beside each node. Tell it what the node is asked to decide,
// with [Agent.Propose], and what it decides, with [Agent.Decide]. The agents
// compare digests of that over TCP, and every one of them reports the first slot
// at which something is wrong: see [Agent.Status].
//
// To certify what clients were told as well, add [Agent.Ack], [Agent.Read] and [Agent.Reject].
//
// The reporting methods hash the value and return. They never block, never keep
// the bytes, and are safe for concurrent use. Facts may come in any order and
// any number of times, with two rules: report a proposal before you submit it,
// and a reject only once.
//
// One agent can serve many Raft groups, shards or streams: see [Agent.Log].
//
// For go.etcd.io/raft and hashicorp/raft, packages etcdraft and hashiraft do the
// reporting. Package web serves an agent's status and metrics over HTTP.
package assent

import (
	"context"
	"fmt"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/spec"
)

// Agent certifies one node, together with the agents of the others.
// Its own reporting methods, and Wait, are those of the log with no name: see [Agent.Log].
type Agent struct {
	reporter
	handle
	host   *live.Host
	config Config
}

// handle lets the HTTP API take a body of events without copying their values.
type handle = live.Handle

// reporter has the methods that an [Agent] and a [Log] share.
type reporter struct{ log *live.Log }

// Decision is a slot that the node has decided.
type Decision struct {
	Slot  uint64
	Value []byte
	// Prev, if HasPrev, is the slot that the node delivered just before this one.
	// It claims that those in between are empty; without it a gap claims nothing.
	// A Prev that is not below Slot is logged and ignored.
	Prev    uint64
	HasPrev bool
	// Internal marks an entry that the protocol made itself, such as a no-op.
	// It needs no proposal.
	Internal bool
	// Tag is whatever else the nodes must agree on but a proposer cannot know,
	// such as a Raft term. Validity ignores it.
	Tag uint64
}

// Status is what an agent knows. Agents that can reach each other soon agree on its verdict.
type Status = spec.Status

// The errors of an agent's methods, to be tested with errors.Is.
var (
	// ErrViolation: there is a violation at or below the slot.
	ErrViolation = live.ErrViolation
	// ErrInconclusive: the slot will not be certified. Its proposal may have been
	// lost, it left retention uncompared, or it has been acknowledged.
	ErrInconclusive = live.ErrInconclusive
	// ErrClosed: the agent has been closed, or has failed.
	ErrClosed = live.ErrClosed
	// ErrInvalid: an argument is wrong, and nothing was done.
	ErrInvalid = live.ErrInvalid
	// ErrStorage: the journal cannot be written, and no fact was taken. A retirement or
	// a change of members is in force all the same, but may not outlast a restart until it is repeated.
	ErrStorage = live.ErrStorage
	// ErrNothing: there is nothing to acknowledge.
	ErrNothing = live.ErrNothing
	// ErrOtherCluster: the agent is bound to another cluster than the one named, and nothing was done.
	ErrOtherCluster = live.ErrOtherCluster
)

// Propose reports that the node is about to submit a value.
func (r *reporter) Propose(value []byte) { r.log.Propose(value) }

// Decide reports that the node has decided a slot.
func (r *reporter) Decide(d Decision) {
	r.log.Decide(d.Value, d.Slot, d.Tag, slots.Mark{Slot: d.Prev, Set: d.HasPrev}, d.Internal)
}

// State reports a digest, of any length, of the node's state just after a slot.
func (r *reporter) State(slot uint64, digest []byte) { r.log.State(slot, digest) }

// Resume reports that the node has loaded a snapshot, or restarted, with its state
// just after a slot. [Agent.Wait] then no longer waits for it to report that slot or a lower one.
func (r *reporter) Resume(slot uint64) { r.log.Resume(slot) }

// Observe reports the node's variables in a round, for Config.Predicates. The
// observation comes from their At method.
func (r *reporter) Observe(observation Observation) { r.log.Observe(observation) }

// Lost reports that the node has failed to report something. A value whose
// proposal may have been lost is then inconclusive, and not a violation.
func (r *reporter) Lost() { r.log.Lose() }

// Report takes all of some facts or none. Unlike the other reporting methods it
// waits for the agent and drops nothing: once it returns nil, the facts survive
// a kill of the process if there is a DataDir. A fact's Node may be left empty.
// One call takes up to 1,048,576 facts, of which 16,384 may be observations.
func (r *reporter) Report(facts ...spec.Fact) error { return r.log.Report(facts) }

// Status returns what the agent knows now. If it has logs with names, the result is the worst over all of its logs.
func (a *Agent) Status() Status { return a.host.Status() }

// Wait returns nil once every member of the roster holds the slot, claims it empty or
// has resumed beyond it, and that has been compared, with no violation up to it. A node
// that waits before it answers a client cannot give an answer that the others
// contradict. While a member is absent, Wait waits. A doubt at another slot does not hold it up.
func (r *reporter) Wait(ctx context.Context, slot uint64) error {
	_, err := r.log.Wait(ctx, slot, live.Everyone)
	return err
}

// WaitAmong is Wait for a cluster that may have members missing. It is content
// with a certificate from all who are present, if they are at least so many, and
// returns their names.
func (r *reporter) WaitAmong(ctx context.Context, slot uint64, members int) ([]string, error) {
	return r.log.Wait(ctx, slot, members)
}

// Acknowledge says that an operator has dealt with every violation and doubt up
// to a slot, and with all that has expired. All agents drop them, and no longer check
// those slots. It covers only what this agent knows of now, each in its own lane, so
// math.MaxUint64 acknowledges all that there is and nothing that is still to come, in every log.
// Any other slot is one of the log with no name.
func (a *Agent) Acknowledge(through uint64) error { return a.host.Acknowledge(through) }

// SetPeers replaces Config.Peers. Give every agent the new roster: those whose
// rosters differ refuse each other until then. A member must be in the roster for
// as long as its node can propose.
func (a *Agent) SetPeers(peers map[string]string) error {
	config := a.config
	config.Peers = peers
	roster, addresses, err := config.roster()
	if err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return a.host.SetRoster(roster, addresses)
}

// Err returns nil while the agent runs, and afterwards an ErrClosed that says why it stopped.
func (a *Agent) Err() error { return a.host.Err() }

// Close stops the agent, closes its listener and its journal, and waits for its goroutines.
// Facts reported afterwards are dropped.
func (a *Agent) Close() error { return a.host.Close() }
