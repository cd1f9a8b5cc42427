// Package assent certifies, while it runs, that a consensus implementation keeps
// its safety promises.
//
// Start one [Agent] beside each node. Tell it what the node is asked to decide,
// with [Agent.Propose], and what it decides, with [Agent.Decide]. The agents
// compare digests of that over TCP, and every one of them reports the first slot
// at which something is wrong: see [Agent.Status].
//
// The reporting methods hash the value and return. They never block, never keep
// the bytes, and are safe for concurrent use. Facts may come in any order and
// any number of times, with one rule: report a proposal before you submit it.
//
// For go.etcd.io/raft, package etcdraft does the reporting.
package assent

import (
	"context"
	"fmt"

	"github.com/assent-go/assent/impl/internal/live"
	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/record"
	"github.com/assent-go/assent/impl/internal/slots"
)

// Agent certifies one node, together with the agents of the others.
type Agent struct {
	host   *live.Host
	id     string
	roster peer.Roster
	// validity says whether validity is checked at all.
	validity bool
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
	// Internal marks an entry that the protocol made itself, such as a no-op.
	// It needs no proposal.
	Internal bool
	// Tag is whatever else the nodes must agree on but a proposer cannot know,
	// such as a Raft term. Validity ignores it.
	Tag uint64
}

// The errors of [Agent.Wait], to be tested with errors.Is.
var (
	// ErrViolation: there is a violation at or below the slot.
	ErrViolation = live.ErrViolation
	// ErrInconclusive: the slot's proposal may have been lost, so it will not be certified.
	ErrInconclusive = live.ErrInconclusive
	// ErrClosed: the agent has been closed, or has failed.
	ErrClosed = live.ErrClosed
)

// Propose reports that the node is about to submit a value.
func (a *Agent) Propose(value []byte) { a.host.Propose(value) }

// Decide reports that the node has decided a slot.
func (a *Agent) Decide(d Decision) {
	a.host.Decide(record.Decision{Slot: d.Slot, Tag: d.Tag, Prev: slots.Mark{Slot: d.Prev, Set: d.HasPrev}, Internal: d.Internal}, d.Value)
}

// State reports a digest, of any length, of the node's state just after a slot.
func (a *Agent) State(slot uint64, digest []byte) { a.host.State(slot, digest) }

// Lost reports that the node has failed to report something. A value whose
// proposal may have been lost is then inconclusive, and not a violation.
func (a *Agent) Lost() { a.host.Lose() }

// Wait returns nil once every member of the roster has reached the slot, and all
// up to it is certified. A node that waits before it answers a client cannot
// give an answer that the others contradict. While a member is absent, Wait waits.
func (a *Agent) Wait(ctx context.Context, slot uint64) error {
	_, err := a.host.Wait(ctx, slot, len(a.roster))
	return err
}

// WaitAmong is Wait for a cluster that may have members missing. It is content
// with a certificate from all who are present, if they are at least so many, and
// returns their names.
func (a *Agent) WaitAmong(ctx context.Context, slot uint64, members int) ([]string, error) {
	if members < 1 || members > len(a.roster) {
		return nil, fmt.Errorf("cannot wait for %d members: the roster has %d", members, len(a.roster))
	}
	covered, err := a.host.Wait(ctx, slot, members)
	switch {
	case err != nil:
		return nil, err
	case covered == nil:
		return append([]string(nil), a.roster...), nil
	}
	return a.roster.Names(covered), nil
}

// Close stops the agent, closes its listener, and waits for its goroutines.
// Facts reported afterwards are dropped.
func (a *Agent) Close() error { return a.host.Close() }
