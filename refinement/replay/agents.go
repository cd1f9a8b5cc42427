package replay

import (
	"math"
	"slices"

	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// agents is Agents.tla: what the three rungs of the ladder have in common.
type agents struct {
	mapping  *refinement.Mapping
	roster   machines.Roster
	values   []string
	slots    uint64
	config   machines.AuditorConfig
	features value.Value
	all      []*agent
}

// agent joins a member, an auditor and a convergecast as package agent does, but
// takes one action at a time and leaves the choice of it to the model.
type agent struct {
	caster[machines.Query, machines.Summary]
	cluster *agents
	self    machines.Rank
	in      refinement.View
	member  *machines.Member
	auditor *machines.Auditor
	// latest is the last round that the member answered. At a root, running says that it is not concluded.
	latest  refinement.Round
	running bool
}

func newAgents(c constants) agents {
	return agents{
		mapping: refinement.New(c.roster(), c.values()), roster: c.roster(), values: c.values(),
		slots: uint64(len(c["Slot"].Elements())), features: c["Features"],
		config: machines.AuditorConfig{Checks: machines.Checks{Validity: c["CheckValidity"] == value.Bool(true)}, Page: uint32(c["Page"].Number())},
	}
}

// newMember returns one whose record is complete from the start, and for which no time passes.
func newMember(name string, checks machines.Checks) *machines.Member {
	return resumeMember(name, checks, machines.NewRecord(machines.RecordConfig{}))
}

func resumeMember(name string, checks machines.Checks, facts *machines.Record) *machines.Member {
	return machines.NewMember(machines.MemberConfig{
		Name: name, Checks: checks, ValidityFrom: machines.Mark{Set: true}, InFlight: math.MaxInt64 / 4, StallAfter: math.MaxInt64,
	}, facts)
}

// conclude judges a round. The models have no standing, but a parameter that says whether a Survey follows.
func conclude(auditor *machines.Auditor, total machines.Summary, resurvey bool) {
	total.Standing, total.Pulse.Changed = machines.Standing{}, resurvey
	auditor.Conclude(0, total)
}

func (c *agents) start(initial value.Fields) {
	first := initial["view"].Elements()[0]
	view := viewOf(first.Field("id"), first.Field("tree"))
	c.all = nil
	for n, name := range ranked(c.roster) {
		a := &agent{cluster: c, self: n, member: newMember(name, c.config.Checks)}
		a.answer = a.respond
		a.install(view)
		c.all = append(c.all, a)
	}
}

func (a *agent) install(view refinement.View) {
	whole := len(view.Parents) == len(a.cluster.roster)
	a.enter(view, a.self)
	a.member.Install(whole)
	a.in, a.auditor, a.latest, a.running = view, nil, refinement.Round{}, false
	if a.Links().IsRoot {
		a.auditor = machines.NewAuditor(a.cluster.config, whole)
	}
}

func (a *agent) acknowledge(span machines.Range) {
	a.member.Find(a.member.Findings().Acknowledge(span))
}

func (a *agent) restart(journal bool) {
	last, name, checks := a.member, a.cluster.roster[a.self], a.cluster.config.Checks
	if journal {
		a.member = resumeMember(name, checks, last.Record())
		a.member.Recall(last.Memory())
	} else {
		a.member = newMember(name, checks)
		a.member.Lose()
	}
}

func (a *agent) respond(query machines.Query) machines.Summary {
	answer := a.member.Contribute(query)
	a.latest, a.running = a.cluster.mapping.Answered(a.member, a.latest, query, answer), true
	a.content = a.cluster.mapping.Content(a.latest)
	return answer
}

func (a *agent) nextQuery() (query machines.Query, found bool) {
	if a.auditor == nil {
		return query, false
	}
	return a.auditor.Begin()
}

func (a *agent) judge(total machines.Summary, resurvey bool) {
	conclude(a.auditor, total, resurvey)
	a.running = false
}

// explores reports whether the configuration has a feature of Workload.tla.
func (c *agents) explores(feature string) bool {
	return slices.Contains(c.features.Elements(), value.String(feature))
}

func (c *agents) ranges() (ranges []machines.Range) {
	for high := uint64(1); high <= c.slots; high++ {
		for low := uint64(1); low <= high; low++ {
			ranges = append(ranges, machines.Range{Lo: low, Hi: high})
		}
	}
	return ranges
}

// spans is what an operator may acknowledge.
func (c *agents) spans() []machines.Range {
	if !c.explores("acknowledge") {
		return nil
	}
	return c.ranges()
}

// takes offers a root each of the Openings.
func (c *agents) takes(n machines.Rank) (moves []Move) {
	take := func(do func(*machines.Auditor) bool) {
		moves = append(moves, Move{"Take", n, true, func() bool { return c.all[n].auditor != nil && do(c.all[n].auditor) }})
	}
	take((*machines.Auditor).Poll)
	for _, r := range c.ranges() {
		take(func(auditor *machines.Auditor) bool { return auditor.Take(machines.Log, r) })
	}
	return moves
}

// facts offers a node all that it may report.
func (c *agents) facts(n machines.Rank) (moves []Move) {
	report := func(action string, fact func(*machines.Member)) {
		moves = append(moves, chosen(action, n, func() { fact(c.all[n].member) }))
	}
	if c.explores("lose") {
		report("Lose", (*machines.Member).Lose)
	}
	for _, name := range c.values {
		if c.explores("propose") {
			report("Propose", func(m *machines.Member) { m.Propose(refinement.Digest(name)) })
		}
		for _, decision := range c.decisions(refinement.Digest(name)) {
			report("Decide", func(m *machines.Member) { m.Decide(decision) })
		}
	}
	return moves
}

func (c *agents) decisions(digest machines.Digest) (decisions []machines.Decision) {
	for slot := uint64(1); slot <= c.slots; slot++ {
		decisions = append(decisions, machines.Decision{Slot: slot, Digest: digest})
		for prev := uint64(0); prev+1 < slot && c.explores("prev"); prev++ {
			decisions = append(decisions, machines.Decision{Slot: slot, Digest: digest, Prev: machines.Mark{Slot: prev, Set: true}})
		}
	}
	if c.explores("internal") {
		for _, decision := range decisions {
			decision.Internal = true
			decisions = append(decisions, decision)
		}
	}
	return decisions
}

func (c *agents) variables() value.Fields {
	return value.Fields{
		"facts":   each(c.all, func(a *agent) value.Value { return c.mapping.Facts(a.member) }),
		"view":    each(c.all, func(a *agent) value.Value { return a.in.Value() }),
		"member":  each(c.all, func(a *agent) value.Value { return c.mapping.Member(a.member) }),
		"auditor": each(c.all, func(a *agent) value.Value { return c.mapping.Auditor(a.auditor, a.latest, a.running) }),
	}
}

// subsets lists the sets of nodes that are not empty, each in order.
func subsets(nodes []machines.Rank) (sets [][]machines.Rank) {
	for _, node := range nodes {
		for _, set := range sets {
			sets = append(sets, append(slices.Clip(set), node))
		}
		sets = append(sets, []machines.Rank{node})
	}
	return sets
}
