package replay

import (
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

const (
	// inFlight is the least bound that is two of its pauses.
	inFlight time.Duration = 4
	// retention is the size of a generation. No log of a replay grows that long.
	retention = 32
)

// gapsWorld is Replayed of MCGaps.tla, on whole agents. This file has the nodes and
// the operator, and gaps_rounds.go the view.
type gapsWorld struct {
	meetings
	refinement.Scale
	// numbers, bursts, kinds and maxEvents are the configuration's.
	numbers, bursts, kinds []value.Value
	maxEvents              int

	plan, members []peer.Rank
	clocks        []time.Duration
	// log is all that the nodes have decided, and high and at are the model's.
	log      []record.Decision
	high, at uint64
	events   int
	// others counts the proposals of other values.
	others uint64
}

func newGapsWorld(c constants) *gapsWorld {
	return &gapsWorld{
		meetings: meetings{names: c.roster()}, Scale: refinement.Scale{MaxSlot: uint64(c["MaxSlot"].Number())},
		numbers: c["Numbers"].Elements(), bursts: c["Bursts"].Elements(), kinds: c["Events"].Elements(), maxEvents: c["MaxEvents"].Number(),
	}
}

func (g *gapsWorld) Start(initial value.Fields) {
	g.reset()
	g.plan = slices.DeleteFunc(everyone(len(g.names)), func(n peer.Rank) bool { return !holds(initial["plan"], n) })
	g.members, g.clocks, g.log, g.high, g.at, g.events, g.others = nil, make([]time.Duration, len(g.names)), nil, 0, 0, 0, 0
}

func (g *gapsWorld) Moves() []Move {
	if g.verdict() == "Violation" {
		return nil
	}
	moves := g.roundMoves()
	for n := range ranked(g.names) {
		moves = slices.Concat(moves, g.nodeMoves(n), g.operatorMoves(n))
	}
	if g.high < g.MaxSlot {
		moves = append(moves, chosen("Advance", 0, func() { g.high++; g.decideOther(g.high) }))
	}
	for slot := uint64(1); slot <= g.MaxSlot && g.at == 0; slot++ {
		moves = append(moves, chosen("Decide", 0, func() {
			g.high, g.at = max(g.high, slot), slot
			g.decide(record.Decision{Slot: slot * refinement.Stride, Digest: refinement.Digest(subject)})
		}))
	}
	return moves
}

// event gives a move that counts as a disturbance, if the configuration allows one more of its kind.
func (g *gapsWorld) event(kind string, n peer.Rank, do func()) []Move {
	if g.events == g.maxEvents || !slices.Contains(g.kinds, value.String(kind)) {
		return nil
	}
	return []Move{chosen(kind, n, func() { g.events++; do() })}
}

func (g *gapsWorld) isRunning(n peer.Rank) bool {
	return g.agents[n].State != nil && slices.Contains(g.plan, n)
}

func (g *gapsWorld) nodeMoves(n peer.Rank) (moves []Move) {
	if !g.isRunning(n) {
		return []Move{chosen("Unwatched", n, func() {})}
	}
	if g.at == 0 {
		moves = append(moves, chosen("Propose", n, func() { (&node{Actions: g.agents[n]}).propose(subject) }))
	}
	for _, times := range g.bursts {
		if g.agents[n].Config().Checks.Validity {
			moves = append(moves, g.event("Turn", n, func() { g.turn(n, times.Number()) })...)
		}
	}
	if g.agents[n].Config().Checks.Validity {
		moves = slices.Concat(moves, g.event("Trim", n, func() { g.trim(n) }), g.event("Trim", n, func() { g.proposeOther(n); g.trim(n) }))
	}
	return append(moves, g.event("Drop", n, func() { (&node{Actions: g.agents[n]}).lose() })...)
}

// turn proposes other values until so many generations have begun.
func (g *gapsWorld) turn(n peer.Rank, times int) {
	for member := g.agents[n].Member(); times > 0; {
		if member.Record().IsFull() {
			times--
		}
		g.proposeOther(n)
	}
}

func (g *gapsWorld) proposeOther(n peer.Rank) {
	g.others++
	g.agents[n].Member().Propose(digest.XXH3.Sum([]byte{byte(g.others), byte(g.others >> 8)}))
}

// trim begins a generation now, and evicts no slot.
func (g *gapsWorld) trim(n peer.Rank) {
	g.agents[n].Add(&record.Batch{Trim: record.Trim{Keep: retention, TurnOver: true}})
}

// decide also reaches an agent that has left the roster. That saves telling it the log if it comes back.
func (g *gapsWorld) decide(decision record.Decision) {
	g.log = append(g.log, decision)
	for _, a := range g.agents {
		if a.State != nil {
			(&node{Actions: a}).decide(decision)
		}
	}
}

// decideOther takes a new slot within one of the model's, for an entry that needs no proposal.
func (g *gapsWorld) decideOther(slot uint64) {
	g.decide(record.Decision{Slot: slot*refinement.Stride + uint64(len(g.log)) + 1, Internal: true})
}

func (g *gapsWorld) operatorMoves(n peer.Rank) (moves []Move) {
	if len(g.plan) > 1 || g.plan[0] != n {
		moves = g.event("Reshape", n, func() { g.reshape(n) })
	}
	for _, number := range g.numbers {
		from := slots.Mark{Slot: uint64(number.Number()) * refinement.Stride, Set: number.Number() > 0}
		switch {
		case g.isRunning(n):
			moves = append(moves, g.restarts(n, from)...)
		case slices.Contains(g.plan, n):
			moves = append(moves, chosen("Start", n, func() { g.begin(n, g.settings(true, from), agent.Memory{}, g.run) }))
		}
		if n == 0 && len(g.plan) == len(g.names) && !slices.ContainsFunc(g.plan, func(m peer.Rank) bool { return !g.isRunning(m) }) {
			moves = append(moves, g.event("Reincarnate", n, func() { g.reincarnate(from) })...)
		}
	}
	return moves
}

// restarts lists the ways for a running agent to start again with a number.
func (g *gapsWorld) restarts(n peer.Rank, from slots.Mark) []Move {
	was := g.agents[n].Config()
	checks := was.Checks.Validity
	with := func(checks bool) func() {
		return func() { g.stop(n); g.restart(n, g.settings(checks, from)) }
	}
	moves := g.event("LoseRecord", n, func() { g.begin(n, g.settings(checks, from), agent.Memory{}, g.replace) })
	switch {
	case from != was.ValidityFrom:
		return append(moves, g.event("Number", n, with(checks))...)
	case slices.Equal(was.Roster, g.names.Names(g.plan)):
		moves = append(moves, g.event("Restart", n, with(checks))...)
	default:
		moves = append(moves, chosen("Adopt", n, with(checks)))
	}
	return append(moves, g.event("Switch", n, with(!checks))...)
}

func (g *gapsWorld) settings(checks bool, from slots.Mark) agent.Config {
	config := settings(g.names.Names(g.plan), checks, retention)
	config.ValidityFrom, config.InFlight = from, inFlight
	return config
}

func (g *gapsWorld) stop(n peer.Rank) {
	if g.clocks[n] = 0; slices.Contains(g.members, n) {
		g.members = nil
	}
}

// begin starts an agent on an empty record, and has its node replay the log.
func (g *gapsWorld) begin(n peer.Rank, config agent.Config, memory agent.Memory, start func(peer.Rank, agent.Config, *record.Record, agent.Memory)) {
	g.stop(n)
	start(n, config, record.New(record.Config{Retention: retention}), memory)
	for _, decision := range g.log {
		g.agents[n].Member().Decide(decision)
	}
}

// reincarnate keeps of each memory what the journal does, when it sets an earlier incarnation's file aside.
func (g *gapsWorld) reincarnate(from slots.Mark) {
	g.log, g.high, g.at = nil, 0, 0
	for n, a := range ranked(g.agents) {
		var memory agent.Memory
		memory.Given, memory.Spent = a.Memory().Given, a.Memory().Given
		config := g.settings(a.Config().Checks.Validity, a.Config().ValidityFrom)
		if from.Set {
			config.ValidityFrom = from
		}
		g.begin(n, config, memory, g.replace)
	}
}

func (g *gapsWorld) reshape(n peer.Rank) {
	if i, listed := slices.BinarySearch(g.plan, n); !listed {
		g.plan = slices.Insert(g.plan, i, n)
	} else if g.plan = slices.Delete(g.plan, i, i+1); slices.Contains(g.members, n) {
		g.members = nil
	}
}

func (g *gapsWorld) State() value.Fields {
	state, gaps := g.variables(), make([]value.Value, len(g.names))
	agents := slices.Clone(gaps)
	for n, a := range ranked(g.agents) {
		if a.State == nil {
			// One that has never run is as one that has nothing to wait for.
			a = agent.NewActions(settings(g.names, true, 1), record.New(record.Config{}), agent.Memory{})
		}
		agents[n], gaps[n] = g.agent(n, a), g.Gaps(a.Member(), g.clocks[n], refinement.Digest(subject))
	}
	maps.Copy(state, value.Fields{
		"agent": value.Tuple(agents...), "gaps": value.Tuple(gaps...), "view": g.view(),
		"log":  value.Record(value.Fields{"high": value.Int(g.high), "at": value.Int(g.at)}),
		"plan": refinement.Nodes(g.plan), "events": value.Int(g.events),
	})
	return state
}

func (g *gapsWorld) agent(n peer.Rank, a agent.Actions) value.Value {
	config, facts, roster := a.Config(), a.Member().Record(), value.Set()
	if g.agents[n].State != nil {
		roster = value.SetOf(config.Roster, func(name string) value.Value { return value.Value(name) })
	}
	entry := facts.Log.First(g.at * refinement.Stride)
	return value.Record(value.Fields{
		"roster": roster, "checks": value.Bool(config.Checks.Validity), "from": g.Through(config.ValidityFrom),
		"holds": value.String(generationOf(facts)), "older": value.Bool(facts.HasAged()), "vouched": value.Bool(entry != nil && entry.Vouched),
	})
}

func generationOf(facts *record.Record) string {
	wanted := refinement.Digest(subject)
	for proposed := range facts.Generation(false) {
		if proposed == wanted {
			return "Recent"
		}
	}
	if facts.Proposed(wanted) {
		return "Older"
	}
	return "No"
}
