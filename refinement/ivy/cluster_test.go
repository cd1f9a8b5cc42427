package ivy

import (
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/tree/builder"
)

// cluster runs whole agents under a faulty consensus, in a faulty world. It tells
// its logMap of every action, and checks the state after each.
type cluster struct {
	*logMap
	config  agent.Config
	hosts   []host
	network network[agent.Message]
	now     time.Duration
	boots   int
	// sabotage, if set, is called after each step. tamper may change a message on arrival.
	sabotage func()
	tamper   func(*agent.Message)
}

type host struct {
	// agent is nil while the node is down.
	agent  *agent.Machine
	booted time.Duration
	side   int
	// The journal.
	facts    []record.Batch
	findings finding.Set
	recordID uint64
}

func newCluster(r *run) *cluster {
	c := &cluster{logMap: newLogMap(r), config: agent.Defaults(), hosts: make([]host, len(r.nodes))}
	c.config.Roster, c.config.Page = peer.Roster{"a", "b", "c", "d"}[:len(r.nodes)], pick[uint32](r, 1, 2, 8)
	// The model has no arming: a record of proposals starts complete, and a gap stays.
	c.config.ValidityFrom, c.config.InFlight = slots.Mark{Set: true}, math.MaxInt64/4
	if c.config.Builder = builder.Star(); c.chain {
		c.config.Builder = builder.Chain()
	}
	// The model starts with every node booted, and here they start one by one.
	for _, n := range r.nodes {
		c.boot(n, 0)
	}
	for _, n := range r.nodes {
		c.start(n)
	}
	c.detect()
	return c
}

func (c *cluster) play() {
	for step := 0; step < 700 && c.err == nil; step++ {
		switch n := pick(c.run, c.nodes...); {
		case c.oneIn(150):
			c.fault(n)
		case c.oneIn(14) && c.hosts[n].agent != nil:
			c.work(n)
		case len(c.network) == 0 || c.oneIn(40):
			c.now += 50 * time.Millisecond
			for _, n := range c.nodes {
				c.drive(n, agent.Timer{})
			}
		default:
			c.deliver()
		}
		if c.sabotage != nil {
			c.sabotage()
		}
	}
}

// work has a node decide, mostly what the others do and mostly after a proposal.
func (c *cluster) work(n int) {
	s := pick(c.run, allSlots...)
	x := 1 + s%(len(allValues)-2)
	if c.oneIn(12) {
		x = pick(c.run, allValues[1:]...)
	}
	if proposer := pick(c.run, c.nodes...); !c.oneIn(3) && c.hosts[proposer].agent != nil && x != strayValue {
		c.proposed(proposer, x)
		if c.oneIn(40) {
			c.report(proposer, record.Batch{Lost: true})
		} else {
			c.report(proposer, batchOf(record.Proposed, record.Decision{Digest: digests[x]}))
		}
	}
	decision := record.Decision{Slot: uint64(s), Digest: digests[x], Internal: c.oneIn(15)}
	if s >= 2 && c.oneIn(15) {
		decision.Prev = slots.Mark{Slot: uint64(s - 2), Set: true}
		c.decided(n, s-1, emptyValue, false)
	}
	c.decided(n, s, x, decision.Internal)
	c.report(n, batchOf(record.Decided, decision))
}

func batchOf(kind record.FactKind, decision record.Decision) record.Batch {
	return record.Batch{Facts: []record.Fact{{Kind: kind, Decision: decision}}}
}

func (c *cluster) report(n int, batch record.Batch) {
	c.hosts[n].facts = append(c.hosts[n].facts, batch)
	c.drive(n, agent.Facts{Batch: &batch})
}

func (c *cluster) fault(n int) {
	switch h := &c.hosts[n]; {
	case h.agent == nil:
		c.start(n)
	case c.oneIn(3):
		s := pick(c.run, allSlots...)
		c.Set("spec.raised", true, c.Constant("acknowledged"), s)
		c.drive(n, agent.Acknowledgement(inTheLog(s)))
	case c.oneIn(2):
		h.side = 1 - h.side
	default:
		h.findings, h.agent = h.agent.Member().Findings(), nil
		journal := !c.oneIn(3)
		if c.crashed(n, journal); !journal {
			*h = host{side: h.side, recordID: c.random.Uint64(), facts: []record.Batch{{Lost: true}}}
		}
		if c.oneIn(2) {
			c.start(n)
		}
	}
	c.detect()
}

func (c *cluster) start(n int) {
	h, config := &c.hosts[n], c.config
	c.boots++
	config.Self, config.Boot, config.RecordID = peer.Rank(n), uint64(c.boots)<<bootShift, h.recordID
	config.Trace = func(after *agent.State, action agent.Action, other peer.Rank) {
		if h.agent != nil {
			c.acted(n, after, action, int(other))
		}
	}
	facts, memory := record.New(record.Config{}), agent.Memory{Memory: rounds.Memory{Findings: h.findings}}
	for _, batch := range h.facts {
		for i := range batch.Facts {
			facts.Add(&batch.Facts[i])
		}
		memory.Losing = memory.Losing || batch.Lost
	}
	h.agent, h.booted = agent.New(config, facts, memory), c.now
	c.boot(n, c.boots)
	c.Range("boot", Count(c.boots+1)...)
	c.acted(n, h.agent.State, "Install", n)
}

func (c *cluster) detect() {
	for _, n := range c.nodes {
		var alive []peer.Rank
		for m, h := range c.hosts {
			if h.agent != nil && h.side == c.hosts[n].side {
				alive = append(alive, peer.Rank(m))
			}
		}
		c.drive(n, agent.Alive(alive))
	}
}

func (c *cluster) deliver() {
	if l, arrives := c.network.take(c.run); arrives && c.hosts[l.from].side == c.hosts[l.to].side {
		if c.tamper != nil {
			c.tamper(&l.message)
		}
		c.drive(l.to, agent.Delivery{From: peer.Rank(l.from), Message: &l.message})
	}
}

// drive gives a running agent one event, and posts what it sends.
func (c *cluster) drive(n int, event agent.Event) {
	h := c.hosts[n]
	if h.agent == nil {
		return
	}
	sends := h.agent.Step(c.now-h.booted, event).Sends
	for _, send := range sends {
		c.network = append(c.network, letter[agent.Message]{n, int(send.To), send.Message})
		c.posted(n, int(send.To), &send.Message)
	}
	if slices.ContainsFunc(sends, func(s peer.Send[agent.Message]) bool { return s.Message.Layer == agent.RoundLayer }) {
		c.acted(n, h.agent.State, "", n)
	}
}
