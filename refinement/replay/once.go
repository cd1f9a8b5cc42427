package replay

import (
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// once is MCOnce.tla. Its rounds, views and evictions are those of MCAccount.tla.
type once struct {
	*account
	counting refinement.Once
	doubtful slots.Mark
	now      time.Duration
	// tasks has the task of each view's running round, as it was when that began.
	tasks map[value.Value]value.Value
}

// tick is the grace. It is so short that no wait for lost proposals ever ends.
const tick = time.Nanosecond

func newOnce(c constants) *once {
	checks := func(name string) bool { return slices.Contains(c["Checks"].Elements(), value.String(name)) }
	// A story may have any fact, and up to two more views.
	c["Features"], c["MaxViews"] = value.Set(value.String("propose"), value.String("lose"), value.String("internal")), value.Int(2)
	o := &once{account: newAccount(c), doubtful: slots.At(uint64(c["Doubtful"].Number()))}
	o.counting.Account = o.books
	o.config.Checks, o.config.Remote = rounds.Checks{Validity: checks("validity"), Once: checks("once")}, c["Remote"] == value.Bool(true)
	if c["Grace"] == value.Bool(true) {
		o.config.Grace = tick
	}
	return o
}

func (o *once) Start(initial value.Fields) {
	o.reset()
	o.rounds, o.asked, o.tasks = map[value.Value]*sharedRound{}, map[value.Value][2]rounds.Query{}, map[value.Value]value.Value{}
	o.judged, o.now = make([]rounds.Query, len(o.all)), 0
	for n, view := range ranked(initial["view"].Elements()) {
		o.run(n, 1, record.New(record.Config{Once: true}), agent.Memory{Memory: rounds.Memory{Gaps: rounds.Gaps{Doubtful: o.doubtful}}})
		o.all[n].Member().Evict(rounds.Log, 0)
		o.all[n].install(viewOf(view.Field("id"), view.Field("tree")))
	}
}

func (o *once) Moves() (moves []Move) {
	for n := range ranked(o.all) {
		moves = append(moves,
			guarded("Begin", n, func() bool { return o.begin(n) }),
			guarded("Contribute", n, func() bool { return o.contribute(o.all[n]) }),
			guarded("Conclude", n, func() bool { return o.conclude(n) }),
			guarded("Ripen", n, func() bool { return o.ripen(o.all[n]) }))
	}
	moves = append(moves, chosen("Tick", 0, o.tick))
	for _, offer := range []func(peer.Rank) []Move{o.takes, o.evictions, o.agents.facts, o.fades, o.changes} {
		for n := range ranked(o.all) {
			moves = append(moves, offer(n)...)
		}
	}
	return moves
}

func (o *once) begin(n peer.Rank) bool {
	began := o.account.begin(n)
	if began {
		o.tasks[o.all[n].in.ID] = o.counting.Task(o.all[n].Auditor().Counting().Agenda[0])
	}
	return began
}

// ripen leaves it to the auditor's own pace to say whether a grace is over.
func (o *once) ripen(n *node) bool {
	if n.Auditor() == nil {
		return false
	}
	opening, found := new(rounds.Pace).Next(o.now, n.Auditor(), rounds.Offer{})
	return found && n.Take(opening)
}

func (o *once) tick() {
	o.now += tick
	for _, n := range o.all {
		n.Tick(o.now)
	}
}

func (o *once) fades(n peer.Rank) []Move {
	return []Move{chosen("Fade", n, func() { o.all[n].fade() })}
}

func (o *once) State() value.Fields {
	return value.Fields{
		"view":    each(o.all, func(n *node) value.Value { return n.in.Value() }),
		"member":  each(o.all, func(n *node) value.Value { return o.counting.Member(n.Member()) }),
		"auditor": each(o.all, func(n *node) value.Value { return o.counting.Auditor(n.Auditor(), o.judged[n.Config().Self], o.now) }),
		"says":    each(o.all, func(n *node) value.Value { return o.books.Says(n.State) }),
		"rounds": value.SetOf(slices.Collect(maps.Keys(o.rounds)), func(view value.Value) value.Value {
			shared, asked := o.rounds[view], o.asked[view]
			query := value.Fields{"task": o.tasks[view], "outcome": o.counting.Outcome(asked[0].Outcome, asked[1])}
			return value.Record(value.Fields{
				"view": view, "query": value.Record(query),
				"heard": refinement.Nodes(shared.heard), "total": o.counting.Summary(asked[0], shared.total),
			})
		}),
	}
}
