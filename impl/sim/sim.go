// Package sim runs the real agent machines in a simulated world.
//
// A [Cluster] has a clock, a network and a failure detector, all of which
// misbehave on request. Every message goes through the wire format. The only
// randomness comes from the seed, so a run can be repeated exactly.
//
// The cluster also keeps every fact, as no agent may, and holds the agents to
// package spec: at each step for false alarms and false certificates, and in
// [Cluster.Settle] for misses. It checks the machines' own invariants after every
// step. [Play] makes up a whole run and judges it.
package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/spec"
)

// Config describes a cluster. Members is enough.
type Config struct {
	// Options.Members is the roster. Every member starts up.
	spec.Options
	Seed uint64
	Tree Shape
	// Predicates, if set, are fed by [Cluster.Observe].
	Predicates Predicates
	// Page is how many values a round lists one by one. A small one makes for long searches.
	Page uint32
	// Grace is how late a proposal may be reported.
	Grace time.Duration
	// Retention, if set, makes the agents forget. InFlight, if set, makes them arm
	// themselves, at the start and after a loss.
	Retention int
	InFlight  time.Duration
	// Remote has the agents take their nodes to be fed over a network.
	Remote bool
	// Quiet has the agents sleep while they have nothing to do, as those of a log with a name do.
	Quiet bool
	// Thrift, if set, paces the rounds by need.
	Thrift time.Duration
	// IdealJournal has a restart find all that the agent held, as in the models. Otherwise
	// it reads what the real journal wrote to a disk in memory before the process was killed.
	IdealJournal bool
	// Unjudged turns off the checks at each step, for runs too large for the oracle. Their journals are ideal.
	Unjudged bool
	// Observe, if set, is told of every action just after it is taken.
	Observe func(Action)
}

// Cluster is the agents and their world. Its methods panic on a name that is not a member's.
type Cluster struct {
	config  Config
	machine agent.Config
	random  *rand.Rand
	now     time.Duration
	nodes   []node
	network network
	referee referee
	// awaited is the slots that the referee asks every agent about.
	awaited []uint64
	// reported is the latest fact, which an agent knows only by its digest.
	reported spec.Fact
}

// node is one member's process.
type node struct {
	// agent is nil while the node is down.
	agent  *agent.Machine
	booted time.Duration
	// wakes is the time of the agent's pending wake-up.
	wakes   time.Duration
	journal journalled
	// met is what the agent remembered when it last stopped.
	met agent.Memory
	// held and rows are the same facts, as the referee reads them.
	held []spec.Fact
	rows []report
	// shown is the result that the referee last saw of this record, and acted says that it may have changed.
	shown spec.Result
	acted bool
}

// New starts a cluster at time zero.
func New(config Config) (*Cluster, error) {
	roster, err := peer.NewRoster(config.Members)
	if err != nil {
		return nil, err
	}
	if len(roster) == 0 {
		return nil, errors.New("a cluster needs a member")
	}
	c := &Cluster{config: config, machine: agent.Defaults(), random: rand.New(rand.NewPCG(config.Seed, 0)), nodes: make([]node, len(roster))}
	if c.machine.Builder, err = config.Tree.builder(roster); err != nil {
		return nil, err
	}
	c.machine.Roster, c.machine.Checks = roster, rounds.Checks{Validity: !config.SkipValidity, Once: config.Once}
	c.machine.Page, c.machine.AllPoints = cmp.Or(config.Page, c.machine.Page), len(roster) < 20 && config.Seed%2 == 1
	c.machine.Grace, c.machine.InFlight = config.Grace, cmp.Or(config.InFlight, math.MaxInt64/4)
	c.machine.Remote, c.machine.RequireCompared = config.Remote, config.RequireCompared
	c.machine.Skew, c.machine.OwnClocks = config.ClockSkew, config.OwnClocks
	c.machine.Quiet, c.machine.Timing.Thrift = config.Quiet, config.Thrift
	c.machine.Circuit = circuit.ProgramOf(config.Predicates).Circuit
	if config.InFlight == 0 {
		c.machine.ValidityFrom = slots.At(0)
	}
	c.network, c.referee = newNetwork(len(roster)), newReferee(config.Options)
	// Agents that arm themselves take nothing to be on record from before.
	c.referee.run.Members, c.referee.run.Gap = roster, config.InFlight > 0 || config.Remote
	for rank := range c.nodes {
		c.nodes[rank].journal = c.newJournal(config.Retention)
		c.boot(peer.Rank(rank))
	}
	c.redetect()
	return c, nil
}

// Report gives a fact to its node's agent. A node that is down reports nothing.
func (c *Cluster) Report(fact spec.Fact) {
	rank := c.rank(fact.Node)
	if n := &c.nodes[rank]; n.agent != nil {
		c.Withhold(fact)
		n.held = append(n.held, fact)
		var batch record.Batch
		batch.Add(&fact, c.machine.Digest.Sum([]byte(fact.Value)))
		c.reported = fact
		kind, claims := map[spec.Op]spec.Kind{spec.Decide: spec.Agreement, spec.State: spec.StateDigest, spec.Ack: spec.Durability, spec.Lead: spec.Leadership}[fact.Op]
		late := claims && n.agent.Member().Record().Lanes()[finding.LaneOf(kind)].Forgotten().Reaches(fact.Slot)
		if c.add(rank, &batch); late && !c.config.Unjudged {
			c.referee.fail(c.referee.run.Untraced(kind, fact.Slot, n.agent.Result()))
		}
	}
}

// Withhold notes that something happened of which no agent is told.
func (c *Cluster) Withhold(fact spec.Fact) {
	if fact.Op == spec.Lost {
		c.referee.run.Gap = true
		return
	}
	c.referee.run.Truth = append(c.referee.run.Truth, fact)
	// A slot just below may be empty, or a hole.
	for _, slot := range []uint64{fact.Slot - 1, fact.Slot} {
		if !c.config.Unjudged && (fact.Op == spec.Decide || fact.Op == spec.Resume) && !slices.Contains(c.awaited, slot) {
			c.awaited = append(c.awaited, slot)
		}
	}
}

// Crash stops a node, and its agent with it.
func (c *Cluster) Crash(name string) {
	rank := c.rank(name)
	if n := &c.nodes[rank]; n.agent != nil {
		n.journal.kill(n.agent)
		n.met = n.agent.Memory()
		n.agent = nil
		c.observe(Action{Name: "Crash", Node: name})
		c.redetect()
	}
}

// Restart starts a node that is down. Without its journal it has no facts and no
// findings, and does not know that it ever had.
func (c *Cluster) Restart(name string, journal bool) {
	rank := c.rank(name)
	n := &c.nodes[rank]
	if n.agent != nil {
		return
	}
	if !journal {
		*n = node{journal: c.newJournal(n.journal.keeping.Retention)}
		c.referee.run.Replaced, c.referee.run.Gap = append(c.referee.run.Replaced, name), true
	}
	c.referee.run.Restarted = true
	c.boot(rank)
	c.redetect()
}

// SetRetention changes the setting for a node's next run.
func (c *Cluster) SetRetention(name string, retention int) {
	c.nodes[c.rank(name)].journal.keeping.Retention = retention
}

// Trim has a running agent give memory back, as it would to other logs.
func (c *Cluster) Trim(name string, trim record.Trim) {
	if rank := c.rank(name); c.nodes[rank].agent != nil {
		c.nodes[rank].acted = true
		c.observe(Action{Name: "Trim", Node: name})
		c.add(rank, &record.Batch{Trim: trim})
	}
}

// Await has someone begin to wait for a slot at a running agent.
func (c *Cluster) Await(name string, slot uint64) {
	if c.Up(name) {
		c.drive(c.rank(name), agent.Awaited(slot))
	}
}

// Acknowledge has an operator tell a running agent that some slots of the log are
// dealt with, whether or not anything is wrong there.
func (c *Cluster) Acknowledge(name string, span spec.Span) {
	var dealt agent.Acknowledgement
	dealt.Slots[record.Log] = []slots.Range{{Lo: span.From, Hi: span.Through}}
	c.acknowledge(c.rank(name), dealt)
}

// AcknowledgeThrough has an operator deal with whatever a running agent knows to be wrong up to a slot.
func (c *Cluster) AcknowledgeThrough(name string, through uint64) {
	if machine := c.Machine(name); machine != nil {
		if dealt, err := machine.Acknowledgeable(through); err == nil {
			c.acknowledge(c.rank(name), dealt)
		}
	}
}

func (c *Cluster) acknowledge(rank peer.Rank, dealt agent.Acknowledgement) {
	if c.nodes[rank].agent == nil {
		return
	}
	run := &c.referee.run
	for id, lane := range c.machine.LaneNames() {
		for _, span := range dealt.Slots[id] {
			run.AcknowledgedIn[lane] = append(run.AcknowledgedIn[lane], spec.Span{From: span.Lo, Through: span.Hi})
		}
		run.ExpiryAcknowledged = run.ExpiryAcknowledged || dealt.Expired[id].Set
	}
	c.drive(rank, dealt)
}

// Up reports whether a node is running.
func (c *Cluster) Up(name string) bool { return c.nodes[c.rank(name)].agent != nil }

// Result returns the verdict of a running agent.
func (c *Cluster) Result(name string) spec.Result { return c.nodes[c.rank(name)].agent.Result() }

// Machine returns a node's agent, for looking at. It is nil while the node is down.
func (c *Cluster) Machine(name string) *agent.Machine { return c.nodes[c.rank(name)].agent }

// Now returns the simulated time.
func (c *Cluster) Now() time.Duration { return c.now }

// Step takes the next event: a message arrives, a timer fires, or a failure
// detector speaks. It reports false if there is none, as when every node is down or asleep.
func (c *Cluster) Step() bool {
	next, found := c.network.pop()
	if !found {
		return false
	}
	c.now = next.at
	switch n := &c.nodes[next.to]; {
	case n.agent == nil:
	case next.frame != nil:
		c.deliver(next)
	case next.detect:
		c.drive(next.to, agent.Alive(c.believedAlive(next.to)))
	case next.at == n.wakes:
		n.wakes = -1
		c.drive(next.to, agent.Timer{})
	}
	return true
}

// Run lets time pass. It returns the first false alarm or false certificate so far.
func (c *Cluster) Run(duration time.Duration) error {
	end := c.now + duration
	for c.network.nextAt() <= end {
		c.Step()
	}
	c.now = end
	return c.referee.err
}

// patience is how long a calm cluster gets to come to rest, in simulated time.
const patience = 2 * time.Minute

// Settle calms the network and the failure detectors, and runs until the agents
// rest. Crashes and partitions stay. It fails if the agents do not come to rest,
// or if what they then report is not what package spec says of their facts.
// Quiet agents must then fall silent too.
func (c *Cluster) Settle() error {
	c.Disturb(Weather{})
	for deadline := c.now + patience; !c.atRest(); {
		if err := c.Run(c.machine.Timing.Tick / 2); err != nil {
			return err
		}
		if c.now > deadline {
			return fmt.Errorf("the agents did not come to rest within %v of calm", patience)
		}
	}
	for _, side := range c.sides() {
		c.referee.fail(c.judgeSide(side))
	}
	if c.config.Quiet {
		c.referee.fail(c.judgeSleep())
	}
	return c.referee.err
}

func (c *Cluster) atRest() bool {
	if c.network.inFlight > 0 {
		return false
	}
	for _, side := range c.sides() {
		leader := c.nodes[side[0]].agent.View()
		for _, rank := range side {
			if machine := c.nodes[rank].agent; !machine.AtRest() || machine.View().ID != leader.ID {
				return false
			}
		}
		if !slices.Equal(leader.Members, side) {
			return false
		}
	}
	return true
}

func (c *Cluster) boot(rank peer.Rank) {
	n, config := &c.nodes[rank], c.machine
	contents, err := n.journal.open(config.Roster[rank])
	if err != nil {
		panic(fmt.Sprintf("sim: a journal in memory does not open: %v", err))
	}
	config.Self, config.Boot, config.RecordID = rank, c.random.Uint64(), contents.RecordID
	config.Trace = func(_ *agent.State, action agent.Action, other peer.Rank) {
		if n.agent != nil {
			c.acted(rank, action, other)
		}
	}
	n.agent, n.booted, n.wakes = agent.New(config, contents.Facts, contents.Memory), c.now, -1
	n.journal.store.Follow(nil, n.agent)
	n.acted = true
	c.observe(Action{Name: "Restart", Node: config.Roster[rank]})
	c.drive(rank, agent.Timer{})
}

// add gives an agent some facts, once they are in its journal.
func (c *Cluster) add(rank peer.Rank, batch *record.Batch) {
	n := &c.nodes[rank]
	c.referee.fail(n.journal.store.Append(store.Report{Machine: n.agent, Batch: batch}))
	c.drive(rank, agent.Facts{Batch: batch})
}

// drive gives an agent one event, as a live host would.
func (c *Cluster) drive(rank peer.Rank, event agent.Event) {
	n := &c.nodes[rank]
	output := n.agent.Step(c.now-n.booted, event)
	n.journal.store.Keep(c.now-n.booted, false, n.agent)
	c.judgeStep(rank)
	for i := range output.Sends {
		c.send(rank, output.Sends[i].To, &output.Sends[i].Message)
	}
	if output.Wake == agent.Never {
		n.wakes = -1
	} else if wakes := max(n.booted+output.Wake, c.now); wakes != n.wakes {
		n.wakes = wakes
		c.network.push(occurrence{at: wakes, to: rank})
	}
}

func (c *Cluster) rank(name string) peer.Rank {
	rank, member := c.machine.Roster.Rank(name)
	if !member {
		panic(fmt.Sprintf("sim: %q is not a member", name))
	}
	return rank
}
