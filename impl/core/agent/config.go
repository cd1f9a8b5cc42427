package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/tree/builder"
)

// Config is the settings of one run of an agent. Start from [Defaults].
type Config struct {
	Roster peer.Roster
	Self   peer.Rank
	// Boot is random, and new in every run. Record is new whenever the agent
	// starts without the facts of its last run.
	Boot, Record uint64

	Checks query.Checks
	Digest digest.Algorithm
	// Circuit is the user's predicates, if any.
	Circuit circuit.Circuit
	// ValidityFrom is the slot from which the node's record of proposals is
	// complete. If it is none, the agents arm themselves.
	ValidityFrom slots.Mark

	Builder builder.Builder
	// AllPoints certifies unique IDs at n+1 points instead of a few random ones.
	AllPoints bool
	// Page is how many values a round lists one by one.
	Page   uint32
	Timing Timing

	// Trace, if set, is told of each action just after it is taken, with the
	// other agent that it concerns. It may look at the machine but not drive it.
	Trace func(Action, peer.Rank)
}

// Timing holds every duration in the protocol. Only InFlight and Grace bear on
// whether an alarm is true; the others trade speed against traffic.
type Timing struct {
	// Interval is how often the root starts new work. A member that is just behind
	// holds a Scan for up to half of it.
	Interval time.Duration
	// Tick is how often the timers run, and so how soon a lost message is sent again.
	Tick time.Duration
	// Settle is how long a view without the whole roster waits before its first round.
	Settle time.Duration
	// Beat and Lease keep a view alive: see package view.
	Beat, Lease time.Duration
	// Stuck is how long an agent waits for a message before it gives up on the tree.
	Stuck time.Duration
	// StallAfter is how long a node may stay behind without deciding.
	StallAfter time.Duration
	// Recheck is how long after a new proposal the doubts are looked at again.
	Recheck time.Duration
	// InFlight bounds how long a proposal stays undecided in a cluster that is deciding.
	InFlight time.Duration
	// Grace bounds how long after a decision its proposal is reported.
	Grace time.Duration
}

// DefaultFanOut makes a star of any usual consensus cluster, and bounds the
// root's work in a large one.
const DefaultFanOut = 8

// Defaults returns every setting that does not depend on the cluster.
func Defaults() Config {
	return Config{
		Checks:  query.Checks{Validity: true},
		Builder: builder.KAry(DefaultFanOut),
		Page:    query.DefaultPage,
		Timing: Timing{
			Interval:   4 * time.Millisecond,
			Tick:       100 * time.Millisecond,
			Settle:     300 * time.Millisecond,
			Beat:       time.Second,
			Lease:      4 * time.Second,
			Stuck:      6 * time.Second,
			StallAfter: 10 * time.Second,
			Recheck:    2 * time.Second,
			InFlight:   30 * time.Second,
		},
	}
}

// Action names a step of the protocol, as the models do.
type Action string

// The actions of an agent. docs/protocol.md describes them.
const (
	// Install: the agent entered a view, formed by the other agent or by itself.
	Install Action = "Install"
	// Open: the agent learnt that the view's tree is certified.
	Open       Action = "Open"
	Take       Action = "Take"
	Begin      Action = "Begin"
	Contribute Action = "Contribute"
	Fold       Action = "Fold"
	Report     Action = "Report"
	Conclude   Action = "Conclude"
	Resend     Action = "Resend"
	Repeat     Action = "Repeat"
	// Acknowledge is the one that an operator asks for.
	Acknowledge Action = "Acknowledge"
)

func (m *Machine) trace(action Action, other peer.Rank) {
	if m.config.Trace != nil {
		m.config.Trace(action, other)
	}
}
