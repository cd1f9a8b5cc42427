package ivy

import (
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/sim/machines"
)

// cluster runs whole agents under a faulty consensus, in a faulty world. It tells
// its logMap of every action, and checks the state after each.
type cluster struct {
	*logMap
	config  machines.AgentConfig
	hosts   []host
	network network[machines.AgentMessage]
	now     time.Duration
	boots   int
	// sabotage, if set, is called after each step. tamper may change a message on arrival.
	sabotage func()
	tamper   func(*machines.AgentMessage)
}

type host struct {
	// agent is nil while the node is down.
	agent  *machines.Agent
	booted time.Duration
	side   int
	// The journal.
	facts    []func(*machines.Member)
	findings machines.Findings
	record   uint64
}

func newCluster(r *run) *cluster {
	c := &cluster{logMap: newLogMap(r), config: machines.AgentDefaults(), hosts: make([]host, len(r.nodes))}
	c.config.Roster, c.config.Page = machines.Roster{"a", "b", "c", "d"}[:len(r.nodes)], pick[uint32](r, 1, 2, 8)
	// The model has no arming: a record of proposals starts complete, and a gap stays.
	c.config.ValidityFrom, c.config.Timing.InFlight = machines.Mark{Set: true}, math.MaxInt64/4
	if c.config.Builder = machines.Star(); c.chain {
		c.config.Builder = machines.Chain()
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
				c.drive(n, func(*machines.Agent) {})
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
			c.report(proposer, (*machines.Member).Lose)
		} else {
			c.report(proposer, func(m *machines.Member) { m.Propose(digests[x]) })
		}
	}
	decision := machines.Decision{Slot: uint64(s), Digest: digests[x], Internal: c.oneIn(15)}
	if s >= 2 && c.oneIn(15) {
		decision.Prev = machines.Mark{Slot: uint64(s - 2), Set: true}
		c.decided(n, s-1, emptyValue, false)
	}
	c.decided(n, s, x, decision.Internal)
	c.report(n, func(m *machines.Member) { m.Decide(decision) })
}

func (c *cluster) report(n int, fact func(*machines.Member)) {
	c.hosts[n].facts = append(c.hosts[n].facts, fact)
	c.drive(n, func(agent *machines.Agent) {
		fact(agent.Member())
		c.acted(n, agent, "", n)
	})
}

func (c *cluster) fault(n int) {
	switch h := &c.hosts[n]; {
	case h.agent == nil:
		c.start(n)
	case c.oneIn(3):
		s := pick(c.run, allSlots...)
		c.Set("spec.raised", true, c.Constant("acknowledged"), s)
		c.drive(n, func(agent *machines.Agent) { agent.Acknowledge(machines.Range{Lo: uint64(s), Hi: uint64(s)}) })
	case c.oneIn(2):
		h.side = 1 - h.side
	default:
		h.findings, h.agent = h.agent.Member().Findings(), nil
		c.crashed(n)
		if c.oneIn(3) {
			*h = host{side: h.side, record: c.random.Uint64(), facts: []func(*machines.Member){(*machines.Member).Lose}}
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
	config.Self, config.Boot, config.Record = machines.Rank(n), uint64(c.boots)<<bootShift, h.record
	config.Trace = func(action machines.Action, other machines.Rank) {
		if h.agent != nil {
			c.acted(n, h.agent, action, int(other))
		}
	}
	agent := machines.NewAgent(config, machines.NewRecord(machines.RecordConfig{}))
	for _, fact := range h.facts {
		fact(agent.Member())
	}
	agent.Member().Find(h.findings)
	h.agent, h.booted = agent, c.now
	c.boot(n, c.boots)
	c.Range("boot", Count(c.boots+1)...)
	c.acted(n, agent, "Install", n)
}

func (c *cluster) detect() {
	for _, n := range c.nodes {
		var alive []machines.Rank
		for m, h := range c.hosts {
			if h.agent != nil && h.side == c.hosts[n].side {
				alive = append(alive, machines.Rank(m))
			}
		}
		c.drive(n, func(agent *machines.Agent) { agent.Detect(alive) })
	}
}

func (c *cluster) deliver() {
	if l, arrives := c.network.take(c.run); arrives && c.hosts[l.from].side == c.hosts[l.to].side {
		if c.tamper != nil {
			c.tamper(&l.message)
		}
		c.drive(l.to, func(agent *machines.Agent) { agent.Receive(machines.Rank(l.from), &l.message) })
	}
}

// drive gives a running agent one event, and posts what it sends.
func (c *cluster) drive(n int, event func(*machines.Agent)) {
	h := c.hosts[n]
	if h.agent == nil {
		return
	}
	h.agent.Clock(c.now - h.booted)
	event(h.agent)
	h.agent.Tick(c.now - h.booted)
	sends := h.agent.Drain()
	for _, send := range sends {
		c.network = append(c.network, letter[machines.AgentMessage]{n, int(send.To), send.Message})
		c.posted(n, int(send.To), &send.Message)
	}
	if slices.ContainsFunc(sends, func(s machines.Send[machines.AgentMessage]) bool { return s.Message.Layer == machines.RoundLayer }) {
		c.acted(n, h.agent, "", n)
	}
}
