// Package offline runs the agents over recorded facts, in one process.
//
// Each node's facts go into a record of its own. Then one real agent per node is
// started on it, over a network that loses nothing, until all have come to rest.
package offline

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/present/status"
	"github.com/assent-go/assent/spec"
)

// MaxNodes is the most nodes that one check takes.
const MaxNodes = 10_000

// Options says what to check, and how.
type Options struct {
	spec.Options
	Digest digest.Algorithm
	// Tree shapes the agents' tree. It has no effect on the result, and may be nil.
	Tree builder.Builder
	// Predicates, if there are any, must have been given as text, but for [Check.AddRow].
	Predicates circuit.Program
}

// Check is a check in the making.
type Check struct {
	options Options
	// roster is nil if the members are whichever nodes are seen.
	roster peer.Roster
	nodes  map[string]*node
	last   *node
	// network has the agents, once they have run.
	network network
}

type node struct {
	name string
	// record is made at the first flush: an empty one is far larger than the facts of a small log.
	record *record.Record
	// pending is on its way into the record.
	pending record.Batch
	// notes is what the agent must be told besides.
	notes record.Batch
	// observations wait until the number of members is known.
	observations []circuit.Observation
}

// New starts a check.
func New(options Options) (*Check, error) {
	roster, err := peer.NewRoster(options.Members)
	if err != nil {
		return nil, err
	}
	return &Check{options: options, roster: roster, nodes: map[string]*node{}}, nil
}

// Add takes one event, and keeps no reference to it.
func (c *Check) Add(event *events.Event) error {
	node, err := c.node(event.Node)
	if err != nil {
		return err
	}
	switch {
	case event.Op == spec.Observe && c.options.Predicates.FromJSON != nil:
		series, err := c.options.Predicates.SeriesOf(event.Per)
		if err != nil {
			return err
		}
		node.observations = append(node.observations, c.options.Predicates.FromJSON(series, event.Slot, string(event.Vars)))
	case event.Op == spec.Observe:
		node.notes.Unread = node.notes.Unread || len(event.Vars) > 0
	case event.Op != spec.Propose || c.checks().Proposals():
		node.pending.Add(new(event.WithoutValue()), c.options.Digest.Sum(event.Value))
		if len(node.pending.Facts)+len(node.pending.Operations) >= batchSize {
			node.flush(c.options.Once)
		}
	}
	return nil
}

// AddRow is Add for an observation that has been worked out for this check's
// predicates, members and digest. The predicates need not have been given as text.
func (c *Check) AddRow(event *events.Event, row *circuit.Row) error {
	node, err := c.node(event.Node)
	if err != nil {
		return err
	}
	node.observations = append(node.observations, circuit.Observe(digest.Digest{}, func(int, digest.Algorithm) circuit.Row { return *row }))
	return nil
}

// batchSize is how many facts a node takes at a time, which is quicker than one by one.
const batchSize = 128

func (n *node) flush(once bool) {
	if n.record == nil {
		n.record = record.New(record.Config{Once: once})
	}
	facts := n.pending.Facts
	for n.record.Expect(facts); len(facts) > 0; {
		taken := n.record.Extend(facts, func(value digest.Digest) { n.record.Propose(value) })
		if taken == 0 {
			n.record.Add(&facts[0])
		}
		facts = facts[max(taken, 1):]
	}
	for _, operation := range n.pending.Operations {
		n.record.Serve(operation)
	}
	n.notes.Lost = n.notes.Lost || n.pending.Lost
	n.pending = record.Batch{Facts: n.pending.Facts[:0], Operations: n.pending.Operations[:0]}
}

// Status describes the agents after Finish has succeeded.
func (c *Check) Status() spec.Status {
	if len(c.network.alive) == 0 {
		return spec.Status{Result: c.nothingReported(), Members: c.roster}
	}
	notes := make([]status.Note, len(c.network.agents))
	for _, rank := range c.network.alive {
		notes[rank] = status.NoteOf(c.network.agents[rank])
	}
	return status.Of(c.network.agents[c.network.alive[0]], notes)
}

// nothingReported is the result when there is no node to run an agent for.
func (c *Check) nothingReported() spec.Result { return spec.Judge(nil, c.options.Options) }

// Finish runs the agents, and returns the result on which they all agree.
func (c *Check) Finish() (spec.Result, error) {
	present := slices.Sorted(maps.Keys(c.nodes))
	if len(present) == 0 {
		return c.nothingReported(), nil
	}
	config := agent.Defaults()
	config.Roster, config.Checks, config.Digest = c.roster, c.checks(), c.options.Digest
	config.Circuit, config.RequireCompared = c.options.Predicates.Circuit, c.options.RequireCompared
	if config.Roster == nil {
		config.Roster = present
	}
	if c.options.Tree != nil {
		config.Builder = c.options.Tree
	}
	// The records are complete as they stand, and what a node lost stays lost.
	config.Final, config.ValidityFrom = true, slots.At(c.options.ValidityFrom)
	config.Timing.Interval, config.InFlight, config.Retry = 0, math.MaxInt64/4, 0
	config.Skew, config.OwnClocks = c.options.ClockSkew, c.options.OwnClocks

	c.network = network{agents: make([]*agent.Machine, len(config.Roster)), wakes: make([]time.Duration, len(config.Roster))}
	network := &c.network
	for _, name := range present {
		config.Self, _ = config.Roster.Rank(name)
		config.Boot = uint64(config.Self) << 32
		c.nodes[name].flush(c.options.Once)
		for _, observation := range c.nodes[name].observations {
			c.nodes[name].record.Observe(circuit.RowOf(observation, len(config.Roster), config.Digest))
		}
		network.agents[config.Self], network.alive = agent.New(config, c.nodes[name].record, agent.Memory{}), append(network.alive, config.Self)
		network.step(config.Self, agent.Facts{Batch: &c.nodes[name].notes})
	}
	if !network.run(config.Timing.Tick) {
		return spec.Result{}, errors.New("the agents did not come to rest: this is a bug in Assent")
	}
	return network.agents[network.alive[0]].Result(), nil
}

func (c *Check) checks() rounds.Checks {
	return rounds.Checks{Validity: !c.options.SkipValidity, Once: c.options.Once}
}

func (c *Check) node(name string) (*node, error) {
	if c.last != nil && c.last.name == name {
		return c.last, nil
	}
	if c.last = c.nodes[name]; c.last != nil {
		return c.last, nil
	}
	if err := admit(name, c.roster, len(c.nodes)); err != nil {
		return nil, err
	}
	c.last = &node{name: name}
	c.nodes[name] = c.last
	return c.last, nil
}

// admit says why a node cannot join so many others.
func admit(name string, roster peer.Roster, others int) error {
	if _, member := roster.Rank(name); !member && roster != nil {
		return fmt.Errorf("node %q is not one of the members", name)
	}
	if others == MaxNodes {
		return fmt.Errorf("node %q is one too many: the limit is %d nodes", name, MaxNodes)
	}
	return nil
}

// patience is how long the agents get, in simulated time. Messages take none,
// so only the timers of forming a view, or of giving up on a tree, use it up.
const patience = time.Minute
