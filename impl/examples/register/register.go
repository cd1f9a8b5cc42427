// Package register is one register, replicated by go.etcd.io/raft, and its clients.
//
// Clients write and read at any node, time out, and try again at another. A read goes
// through ReadIndex, or in half the runs uses the leader's lease. A write that is in
// the log twice is applied once. In nine runs of ten, messages are lost, repeated
// and delayed, and nodes are cut off and restarted.
//
// Raft itself is never tampered with. Each [Bug] is in the code around it, where those
// of real systems have been. All runs in one goroutine, and one seed decides everything.
package register

import (
	"math/rand/v2"

	"github.com/assent-go/assent/impl/examples/history"
	"github.com/assent-go/assent/spec"
)

// Bug is a mistake that a run makes.
type Bug string

// The bugs.
const (
	None Bug = ""
	// LeaderReads: a node that thinks it leads answers a read from its own state.
	LeaderReads Bug = "a deposed leader reads locally"
	// FollowerReads: a follower does.
	FollowerReads Bug = "a follower reads locally"
	// HastyRead: a node learns the read index, and answers before it has applied that far.
	HastyRead Bug = "a read does not wait for its index"
	// SlowClock: a leader measures its lease by a clock that runs slow.
	SlowClock Bug = "a lease is timed by a slow clock"
	// EarlyAck: a leader acknowledges a write as soon as it is in its own log.
	EarlyAck Bug = "a write is acknowledged before it commits"
	// FalseFailure: a write that times out is said to have failed.
	FalseFailure Bug = "a time-out is passed off as a failure"
	// Replay: a write that is in the log twice is applied twice.
	Replay Bug = "a retry is applied again"
)

// Times, in ticks.
const (
	heartbeat = 5
	// lease is also how long a node that has heard from a leader refuses to vote.
	lease = 20
	// A node stands for election after one to two times silence.
	silence = 25
	// patience is how long a client waits for one attempt.
	patience = 40
	// The faults and the clients' calls go on until busy, and the run until end.
	busy, end = 500, 700
)

// Outcome is one run, as each of two judges is to see it.
type Outcome struct {
	// History is for porcupine. It leaves out failed writes, and reads that got no answer.
	History []history.Operation
	// Members and Facts are for Assent. The facts are in the order in which they came about.
	Members []string
	Facts   []spec.Fact
}

type cluster struct {
	*rand.Rand
	Outcome
	network
	bug            Bug
	faulty, leases bool
	nodes          []*node
	// calls counts the clients' operations.
	calls int
}

// Run plays three or five nodes, and five clients.
func Run(seed uint64, bug Bug) Outcome {
	c := &cluster{Rand: rand.New(rand.NewPCG(seed, 3)), bug: bug}
	c.faulty, c.leases = c.chance(0.9), c.chance(0.5) || bug == SlowClock
	for id := range 3 + 2*c.IntN(2) {
		c.Members = append(c.Members, string(rune('a'+id)))
	}
	for id := range c.Members {
		c.nodes = append(c.nodes, newNode(c, id))
	}
	for range 5 {
		c.after(silence, c.call)
	}
	for c.after(2*silence, c.upset); c.now < end; c.now++ {
		for _, event := range c.agenda[c.now] {
			event()
		}
		for _, n := range c.nodes {
			n.tick()
		}
	}
	return c.Outcome
}

func (c *cluster) chance(probability float64) bool { return c.Float64() < probability }

func (c *cluster) anyNode() *node { return c.nodes[c.IntN(len(c.nodes))] }
