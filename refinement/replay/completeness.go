package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// subject is the one value of Completeness.tla and of Gaps.tla.
const subject = "v"

// completeness is Completeness.tla. The model asks at any time and in any order,
// so each member is given the Ask directly, and a new auditor judges the answers.
type completeness struct {
	meetings
	config agent.Config
	sent   [][]string
	heard  []peer.Rank
	total  rounds.Summary
	alarm  bool
}

func newCompleteness(c constants) *completeness {
	config := settings(c.roster(), true, 2)
	config.Remote = c["Remote"] == value.Bool(true)
	return &completeness{meetings: meetings{names: c.roster()}, config: config}
}

func (c *completeness) Start(value.Fields) {
	c.reset()
	c.sent, c.heard, c.total, c.alarm = make([][]string, len(c.names)), nil, rounds.Summary{}, false
	for n := range ranked(c.names) {
		c.run(n, c.config, record.New(record.Config{}), agent.Memory{})
	}
}

func (c *completeness) Moves() (moves []Move) {
	moves = append(moves, guarded("Conclude", 0, c.conclude))
	for n := range ranked(c.names) {
		moves = append(moves,
			guarded("Deliver", n, func() bool { return c.deliver(n) }),
			guarded("Answer", n, func() bool { return c.answer(n) }))
	}
	for _, members := range subsets(everyone(len(c.names))) {
		if len(members) > 1 && !c.isFormed() {
			moves = append(moves, guarded("Form", members[0], func() bool { c.gather(members); return true }))
		}
	}
	for n := range ranked(c.names) {
		moves = append(moves,
			chosen("Restart", n, func() { c.restart(n, c.config); c.dropAsk() }),
			chosen("LoseRecord", n, func() { c.replace(n, c.config, record.New(record.Config{}), agent.Memory{}); c.dropAsk() }),
			chosen("Decide", n, func() { c.send(n, "decide") }),
			chosen("Propose", n, func() { c.send(n, "propose") }),
			chosen("Propose", n, func() { c.send(n, "lost") }))
	}
	return moves
}

func (c *completeness) send(n peer.Rank, report string) {
	if c.sent[n] = append(c.sent[n], report); !c.config.Remote {
		c.deliver(n)
	}
}

func (c *completeness) deliver(n peer.Rank) bool {
	if len(c.sent[n]) == 0 {
		return false
	}
	switch to := (node{Actions: c.agents[n]}); c.sent[n][0] {
	case "propose":
		to.propose(subject)
	case "lost":
		to.lose()
	default:
		to.decide(record.Decision{Slot: 1, Digest: refinement.Digest(subject)})
	}
	c.sent[n] = c.sent[n][1:]
	return true
}

func (c *completeness) isFormed() bool {
	first := c.agents[0].View()
	return len(first.Members) == len(c.names) && !slices.ContainsFunc(c.agents, func(a agent.Actions) bool { return a.View().ID != first.ID })
}

func hasDecided(a agent.Actions) bool { return a.Member().Record().Log.Len() > 0 }

func asked() []rounds.Pair {
	return []rounds.Pair{{Slot: 1, Claim: record.Claim{Digest: refinement.Digest(subject)}}}
}

func (c *completeness) answer(n peer.Rank) bool {
	if !c.isFormed() || slices.Contains(c.heard, n) || !slices.ContainsFunc(c.agents, hasDecided) {
		return false
	}
	c.heard, c.total = append(c.heard, n), c.total.Combine(c.agents[n].Member().Contribute(rounds.Query{Kind: rounds.Ask, Pairs: asked()}))
	return true
}

// proves reports whether an auditor would call the value invented, if the answers so far were all.
func (c *completeness) proves() bool {
	if len(c.heard) == 0 {
		return true
	}
	auditor := rounds.NewAuditor(&c.config.Config, len(c.names), len(c.names))
	// These lead it through its Survey, a Scan and a List to that Ask.
	for _, total := range []rounds.Summary{{}, {Scan: rounds.ScanSummary{Values: 1}}, {Listing: rounds.Listing{Page: c.config.Page, Pairs: asked()}}, c.total} {
		auditor.Take(0, rounds.Opening{Offer: rounds.Offer{Made: true, Range: slots.One(1)}})
		auditor.Begin()
		auditor.Conclude(0, &total, false)
	}
	return slices.ContainsFunc(auditor.Agenda(), func(q rounds.Query) bool { return q.Kind == rounds.Name })
}

func (c *completeness) conclude() bool {
	if len(c.heard) < len(c.names) {
		return false
	}
	c.alarm = c.alarm || c.proves()
	c.dropAsk()
	return true
}

func (c *completeness) dropAsk() { c.heard, c.total = nil, rounds.Summary{} }

func (c *completeness) State() value.Fields {
	state := c.variables()
	maps.Copy(state, value.Fields{
		"sent": each(c.sent, func(reports []string) value.Value { return each(reports, value.String) }),
		"record": each(c.agents, func(a agent.Actions) value.Value {
			holds := map[string]bool{
				"propose": a.Member().Record().Proposed(refinement.Digest(subject)), "lost": a.Member().Gaps().Losing, "decide": hasDecided(a),
			}
			return value.SetOf(slices.DeleteFunc(slices.Collect(maps.Keys(holds)), func(report string) bool { return !holds[report] }), value.String)
		}),
		"formed": value.Bool(c.isFormed()),
		"ask":    value.Record(value.Fields{"heard": refinement.Nodes(c.heard), "proves": value.Bool(c.proves())}),
		"alarm":  value.Bool(c.alarm),
	})
	return state
}
