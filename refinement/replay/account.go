package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// account is MCAccount.tla. Its rounds and views are those of MCSync.tla.
type account struct {
	syncRung
	books refinement.Account
	// judged is the query that each root concluded last in its view.
	judged []rounds.Query
	// asked has each view's running query, and the one before it.
	asked map[value.Value][2]rounds.Query
	// restarts says whether agents have journals.
	restarts bool
}

func newAccount(c constants) *account {
	a := &account{syncRung: syncRung{agents: newAgents(c), maxViews: c["MaxViews"].Number()}}
	lanes := []rounds.Lane{rounds.Log, rounds.States}[:len(c["Lane"].Elements())]
	a.books = refinement.Account{Mapping: a.mapping, Lanes: lanes, Slots: a.slots}
	a.restarts = a.explores("restart") || a.explores("erase")
	return a
}

func (a *account) Start(initial value.Fields) {
	a.reset()
	a.rounds = map[value.Value]*sharedRound{}
	a.judged, a.asked = make([]rounds.Query, len(a.all)), map[value.Value][2]rounds.Query{}
	for n, view := range ranked(initial["view"].Elements()) {
		a.boot(n, len(view.Field("roster").Elements()), viewOf(view.Field("id"), view.Field("tree")), nil)
	}
}

// boot starts a run from a journal, or from none. A roster is the first so many nodes, so that ranks do not change.
func (a *account) boot(n peer.Rank, size int, view refinement.View, from journal) {
	contents := internals.JournalContents{Facts: record.New(record.Config{})}
	if from != nil {
		contents = from.recover()
	}
	run := a.agents
	run.config.Roster = a.config.Roster[:size]
	run.run(n, 1, contents.Facts, contents.Memory)
	// The model has no slot 0, which a resume would make dirty. Evicted, it takes no part.
	if from == nil {
		a.all[n].Member().Evict(rounds.Log, 0)
	}
	a.enter(n, view)
	if a.all[n].journal = from; a.restarts {
		a.all[n].journal.save(a.all[n].State)
	}
}

func (a *account) enter(n peer.Rank, view refinement.View) {
	a.all[n].install(view)
	a.judged[n] = rounds.Query{}
}

func (a *account) Moves() (moves []Move) {
	for n := range ranked(a.all) {
		moves = append(moves,
			guarded("Begin", n, func() bool { return a.begin(n) }),
			guarded("Contribute", n, func() bool { return a.contribute(a.all[n]) }),
			guarded("Conclude", n, func() bool { return a.conclude(n) }))
	}
	for _, offer := range []func(peer.Rank) []Move{a.takes, a.evictions, a.facts, a.changes} {
		for n := range ranked(a.all) {
			moves = append(moves, offer(n)...)
		}
	}
	if !a.restarts {
		return moves
	}
	for i, move := range moves {
		moves[i].Do = func() (did bool) {
			n := a.all[move.Node]
			n.journal.keep(n.State, func() { did = move.Do() })
			return did
		}
	}
	for n := range ranked(a.all) {
		moves = append(moves, a.runs(n)...)
	}
	return moves
}

// runs lets a node save a memo, and restart into any view, with the roster that the model moves to.
func (a *account) runs(n peer.Rank) []Move {
	moves, size := []Move{chosen("Save", n, func() { a.all[n].journal.save(a.all[n].State) })}, len(a.all)
	if a.explores("leave") {
		size--
	}
	for _, view := range a.views() {
		if _, member := view.Parents[n]; member && len(view.Parents) == size && int(n) < size {
			moves = append(moves,
				chosen("Restart", n, func() { a.boot(n, size, view, a.all[n].journal) }),
				chosen("Erase", n, func() { a.boot(n, size, view, nil) }))
		}
	}
	return moves
}

// recalled is journal[n]: the member that a restart would make.
func (a *account) recalled(n *node) value.Value {
	if !a.restarts {
		return refinement.None
	}
	contents := n.journal.recover()
	member := agent.NewActions(*n.Config(), contents.Facts, contents.Memory).Member()
	member.Install(true)
	return a.books.Member(member)
}

func (a *account) begin(n peer.Rank) bool {
	began := a.syncRung.begin(a.all[n])
	if began {
		a.asked[a.all[n].in.ID] = [2]rounds.Query{a.all[n].Cast().Query(), a.judged[n]}
	}
	return began
}

func (a *account) conclude(n peer.Rank) bool {
	root := a.all[n]
	concluded := root.Auditor() != nil && a.syncRung.conclude(root, a.untold(root))
	if concluded {
		a.judged[n] = a.asked[root.in.ID][0]
	}
	return concluded
}

// untold is Untold: the oracle asks for a Survey when a member has a trace that the root lacks.
func (a *account) untold(root *node) bool {
	known := root.Auditor().Findings()
	for member := range root.in.Parents {
		for id, expiry := range a.all[member].Member().Findings().Expired {
			if known.Expired[id].Last.Max(known.Acknowledged.Expired[id]).Less(expiry.Last) ||
				max(known.Expired[id].Relapse, known.Acknowledged.Relapses[id]) < expiry.Relapse {
				return true
			}
		}
	}
	return false
}

func (a *account) takes(n peer.Rank) []Move {
	moves := a.agents.takes(n)
	for _, lane := range a.books.Lanes[1:] {
		for _, r := range a.ranges() {
			opening := rounds.Opening{Offer: rounds.Offer{Made: true, Lane: lane, Range: r}}
			moves = append(moves, Move{"Take", n, true, func() bool { return a.all[n].Take(opening) }})
		}
	}
	return moves
}

func (a *account) evictions(n peer.Rank) (moves []Move) {
	for _, lane := range a.books.Lanes {
		for slot := uint64(1); slot <= a.slots; slot++ {
			moves = append(moves, Move{"Evict", n, true, func() bool {
				member := a.all[n].Member()
				held := member.Record().Lanes()[lane].First(slot) != nil
				if held {
					member.Evict(lane, slot)
				}
				return held
			}})
		}
	}
	return moves
}

// facts offers a node all that it may report. An opening may hold any kind of fact.
func (a *account) facts(n peer.Rank) []Move {
	moves := a.agents.facts(n)
	report := func(action string, fact record.Fact) {
		moves = append(moves, chosen(action, n, func() { a.all[n].Add(&record.Batch{Facts: []record.Fact{fact}}) }))
	}
	for slot := uint64(1); slot <= a.slots; slot++ {
		report("Resume", record.Fact{Kind: record.Resumed, Decision: record.Decision{Slot: slot}})
		for _, name := range a.values {
			if len(a.books.Lanes) > 1 {
				report("State", record.Fact{Kind: record.Stated, Decision: record.Decision{Slot: slot, Digest: refinement.Digest(name)}})
			}
		}
	}
	if !a.explores("lose") {
		moves = append(moves, chosen("Lose", n, func() { a.all[n].lose() }))
	}
	return moves
}

// changes offers a node every star that holds it, and lets an operator acknowledge what it shows.
func (a *account) changes(n peer.Rank) (moves []Move) {
	for _, view := range a.views() {
		if _, member := view.Parents[n]; !member {
			continue
		}
		install := func() { a.enter(n, view) }
		moves = append(moves, chosen("Install", n, install))
		for through := uint64(1); through <= a.slots; through++ {
			moves = append(moves, Move{"Acknowledge", n, true, func() bool {
				dealt, err := a.all[n].Acknowledgeable(through)
				if err == nil {
					a.all[n].Acknowledge(finding.Acknowledgement(dealt))
					install()
				}
				return err == nil
			}})
		}
	}
	return moves
}

func (a *account) State() value.Fields {
	return value.Fields{
		"view": each(a.all, func(n *node) value.Value {
			return value.Record(value.Fields{"id": n.in.ID, "tree": n.in.Value().Field("tree"), "roster": refinement.Nodes(everyone(len(n.Config().Roster)))})
		}),
		"journal": each(a.all, a.recalled),
		"member":  each(a.all, func(n *node) value.Value { return a.books.Member(n.Member()) }),
		"auditor": each(a.all, func(n *node) value.Value { return a.books.Auditor(n.Auditor(), a.judged[n.Config().Self]) }),
		"says":    each(a.all, func(n *node) value.Value { return a.books.Says(n.State) }),
		"rounds": value.SetOf(slices.Collect(maps.Keys(a.rounds)), func(view value.Value) value.Value {
			shared, asked := a.rounds[view], a.asked[view]
			return value.Record(value.Fields{
				"view": view, "query": a.books.Query(asked[0], asked[1]),
				"heard": refinement.Nodes(shared.heard), "total": a.books.Summary(asked[0], shared.total),
			})
		}),
	}
}
