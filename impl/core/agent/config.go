package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/tree/builder"
)

// Config is the settings of one run of an agent. Start from [Defaults].
type Config struct {
	rounds.Config
	Roster peer.Roster
	Self   peer.Rank
	// Boot is random, and new in every run. RecordID is new whenever the agent
	// starts without the facts of its last run.
	Boot, RecordID uint64

	// Log says which of a host's logs the agent serves. The machine makes no use of it.
	Log Log
	// Quiet has the agent send nothing, and ask for no step, while it has nothing to do.
	Quiet bool
	// Shared may be nil.
	Shared *Shared

	// RequireCompared is the percentage of the slots that two members or more must have compared.
	RequireCompared float64

	Builder builder.Builder
	// AllPoints certifies unique IDs at n+1 points instead of a few random ones.
	AllPoints bool
	Timing    Timing

	// Trace, if set, is told of each action just after it is taken, with the
	// other agent that it concerns.
	Trace func(after *State, action Action, other peer.Rank)
}

// Log names one of many independent logs. The zero value is the one that has no name.
type Log struct {
	Name string
	// Birth tells it from any other that has had the name at this agent.
	Birth uint64
	// Members is sorted, or is nil for all of the host's roster.
	Members []string
}

// Shared is memory that the agents of many logs can have in common, if they step one at a time.
// A step's Sends are then valid only until the next step of any of them.
type Shared struct {
	outbox peer.Outbox[Message]
	rounds peer.Outbox[Round]
	news   *rounds.News
}

// Timing holds the durations that only trade speed against traffic.
type Timing struct {
	// Interval, Thrift and Recheck are those of [rounds.Pace]. A member that is just behind
	// holds a Scan for up to half an Interval.
	Interval, Thrift, Recheck time.Duration
	// Tick is how often the timers run, and so how soon a lost message is sent again.
	Tick time.Duration
	// Gather is how long a view without the whole roster waits before its first round.
	// It is often a step towards a larger one, and comparing everything in it would be wasted.
	Gather time.Duration
	// Beat and Lease keep a view alive: see package view.
	Beat, Lease time.Duration
	// Stuck is how long an agent waits for a message before it asks for another tree.
	Stuck time.Duration
	// Checkpoints paces the comparison of state.
	Checkpoints rounds.CheckpointTiming
}

// DefaultFanOut makes a star of any usual consensus cluster, and bounds the
// root's work in a large one.
const DefaultFanOut = 8

// DefaultThrift is the Thrift of a live agent that is given no interval.
const DefaultThrift = 40 * time.Millisecond

// Defaults returns every setting that does not depend on the cluster.
func Defaults() Config {
	return Config{
		Config: rounds.Config{
			Checks: rounds.Checks{Validity: true}, Page: 512, InFlight: 30 * time.Second, Retry: 2 * time.Second, StallAfter: 10 * time.Second,
		},
		Builder: builder.KAry(DefaultFanOut),
		Timing: Timing{
			Interval: 4 * time.Millisecond, Recheck: 2 * time.Second, Tick: 100 * time.Millisecond, Gather: 300 * time.Millisecond,
			Beat: time.Second, Lease: 4 * time.Second, Stuck: 6 * time.Second,
			Checkpoints: rounds.CheckpointTiming{Lead: 100 * time.Millisecond, Period: 10 * time.Second, Spacing: 250 * time.Millisecond},
		},
	}
}
