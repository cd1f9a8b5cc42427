package replay

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// predicates is MCPredicates.tla. Its rounds and views are those of MCSync.tla.
type predicates struct {
	syncRung
	evaluation     refinement.Evaluation
	earlier, later *setting
	// runs has the setting of each node's present run.
	runs []*setting
	// restarts says whether agents have journals, and restarted lists those that have used theirs.
	restarts  bool
	restarted []peer.Rank
}

// setting is a roster and a predicate. Each roster is a prefix of Node, so a node keeps its rank.
type setting struct {
	roster  peer.Roster
	circuit circuit.Circuit
	value   value.Value
}

// newSetting takes counts that lie next to each other.
func newSetting(sort string, roster, counts value.Value) (*setting, error) {
	allowed := counts.Elements()
	counted := fmt.Sprintf("count(leader) >= %s && count(leader) <= %s", allowed[0], allowed[len(allowed)-1])
	set, err := predicate.Parse(map[string]string{
		"everyone": counted, "reporters": "per term, among reporters: " + counted, "rising": "per step: rising(leader ? 1 : 0)",
	}[sort])
	if err != nil {
		return nil, err
	}
	return &setting{
		roster: constants{"Node": roster}.roster(), circuit: circuit.ProgramOf(set).Circuit,
		value: value.Record(value.Fields{"roster": roster, "counts": counts}),
	}, nil
}

func newPredicates(c constants) (p *predicates, err error) {
	c["Value"] = value.Set()
	sort := strings.Trim(string(c["Sort"]), `"`)
	p = &predicates{syncRung: syncRung{agents: newAgents(c), maxViews: c["MaxViews"].Number()}}
	p.evaluation, p.runs = refinement.NewEvaluation(p.mapping, sort, p.slots), make([]*setting, len(c.roster()))
	p.restarts = p.explores("restart")
	if p.earlier, err = newSetting(sort, c["Roster"], c["Counts"]); err == nil {
		p.later, err = newSetting(sort, c["LaterRoster"], c["LaterCounts"])
	}
	return p, err
}

func (p *predicates) Start(initial value.Fields) {
	p.all, p.latest, p.rounds = nil, make([]refinement.Round, len(p.runs)), map[value.Value]*sharedRound{}
	p.restarted = nil
	first := initial["view"].Elements()[0]
	in := viewOf(first.Field("id"), first.Field("tree"))
	for n := range ranked(p.runs) {
		p.all = append(p.all, &node{in: in})
		if _, member := in.Parents[n]; member {
			p.boot(n, p.earlier, record.New(record.Config{}), agent.Memory{})
			p.all[n].install(in)
			continue
		}
		// It is to join with the later roster. Until then it has no tree, and so takes no step.
		p.boot(n, p.later, record.New(record.Config{}), agent.Memory{})
		p.all[n].Install(view.View{Members: []peer.Rank{n}})
		p.runs[n] = p.earlier
	}
}

func (p *predicates) boot(n peer.Rank, with *setting, facts *record.Record, memory agent.Memory) {
	p.runs[n], p.config.Roster, p.config.Circuit = with, with.roster, with.circuit
	if p.run(n, 1, facts, memory); p.restarts {
		p.all[n].journal.save(p.all[n].State)
	}
}

// restart goes through the product's journal, whose last memo is up to date.
func (p *predicates) restart(n peer.Rank) {
	p.all[n].journal.save(p.all[n].State)
	contents := p.all[n].journal.recover()
	p.boot(n, p.later, contents.Facts, contents.Memory)
	p.restarted = append(p.restarted, n)
}

func (p *predicates) Moves() (moves []Move) {
	for n := range ranked(p.all) {
		moves = append(moves,
			guarded("Begin", n, func() bool { return p.begin(p.all[n]) }),
			guarded("Contribute", n, func() bool { return p.contribute(p.all[n]) }),
			guarded("Conclude", n, func() bool { return p.all[n].Auditor() != nil && p.conclude(p.all[n], p.untold(p.all[n])) }))
	}
	for _, offer := range []func(peer.Rank) []Move{p.takes, p.facts, p.changes} {
		for n := range ranked(p.all) {
			moves = append(moves, offer(n)...)
		}
	}
	return moves
}

// untold is Untold: the oracle asks for a Survey when a member has a trace that the root lacks.
func (p *predicates) untold(root *node) bool {
	known := root.Auditor().Findings()
	for member := range root.in.Parents {
		was, is := known.Expired[p.evaluation.Lane()], known.Combine(p.all[member].Member().Findings()).Expired[p.evaluation.Lane()]
		if was.Last.Less(is.Last) || was.Relapse < is.Relapse {
			return true
		}
	}
	return false
}

func (p *predicates) takes(n peer.Rank) (moves []Move) {
	offers := []rounds.Offer{{}}
	for _, r := range p.ranges() {
		offers = append(offers, rounds.Offer{Made: true, Lane: p.evaluation.Lane(), Range: r})
	}
	for _, offer := range offers {
		moves = append(moves, Move{"Take", n, true, func() bool { return p.all[n].Take(rounds.Opening{Offer: offer}) }})
	}
	return moves
}

// facts offers a node every observation, and the eviction of each that it holds.
func (p *predicates) facts(n peer.Rank) (moves []Move) {
	for slot := uint64(1); slot <= p.slots; slot++ {
		for _, leads := range []bool{false, true} {
			batch := &record.Batch{Rows: []circuit.Row{p.evaluation.Observation(slot, leads)}}
			moves = append(moves, chosen("Observe", n, func() { p.all[n].Add(batch) }))
		}
		if p.all[n].Member().Record().Lanes()[p.evaluation.Lane()].First(slot) != nil {
			moves = append(moves, chosen("Evict", n, func() { p.all[n].Member().Evict(p.evaluation.Lane(), slot) }))
		}
	}
	return moves
}

// changes offers a node each way into every star that holds it, and has its first member for a root.
func (p *predicates) changes(n peer.Rank) (moves []Move) {
	for _, star := range p.views() {
		if root, member := star.Parents[n]; !member || root != slices.Min(slices.Collect(maps.Keys(star.Parents))) {
			continue
		}
		moves = append(moves, chosen("Install", n, func() { p.all[n].install(star) }))
		for through := uint64(1); through <= p.slots; through++ {
			if dealt, err := p.all[n].Acknowledgeable(through); err == nil {
				moves = append(moves, chosen("Acknowledge", n, func() {
					p.all[n].Acknowledge(finding.Acknowledgement(dealt))
					p.all[n].install(star)
				}))
			}
		}
		if p.restarts && int(n) < len(p.later.roster) {
			moves = append(moves, chosen("Restart", n, func() {
				p.restart(n)
				p.all[n].install(star)
			}))
		}
	}
	return moves
}

func (p *predicates) State() value.Fields {
	return value.Fields{
		"view": each(p.all, func(n *node) value.Value {
			return value.Record(value.Fields{"id": n.in.ID, "tree": n.in.Value().Field("tree"), "setting": p.runs[n.Config().Self].value})
		}),
		"restarted": refinement.Nodes(p.restarted),
		"member":    each(p.all, func(n *node) value.Value { return p.evaluation.Member(n.Member()) }),
		"auditor":   each(p.all, func(n *node) value.Value { return p.evaluation.Auditor(n.Auditor()) }),
		"rounds": value.SetOf(slices.Collect(maps.Keys(p.rounds)), func(view value.Value) value.Value {
			shared := p.rounds[view]
			return value.Record(value.Fields{
				"view": view, "query": p.evaluation.Query(shared.round),
				"heard": refinement.Nodes(shared.heard), "total": p.evaluation.Summary(shared.total),
			})
		}),
	}
}
