package replay

import (
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// service is MCService.tla. Its rounds are those of MCSync.tla, and its story says what else to offer.
type service struct {
	syncRung
	serving *refinement.Service
	// told is the initial story, and events has a move for each of its events. first is the initial view.
	told   value.Value
	events []Move
	first  refinement.View
	// doubtful is what each agent remembers of the facts that it missed.
	doubtful slots.Mark
	// clocks has each node's, and judged what it concluded last as a root.
	clocks []time.Duration
	judged []refinement.Item
	// running has each view's query.
	running map[value.Value]refinement.Begun
}

func newService(c constants) *service {
	values := len(c["Value"].Elements())
	c["Value"] = value.Set()
	s := &service{syncRung: syncRung{agents: newAgents(c)}}
	s.serving = refinement.NewService(c.roster(), values, s.slots)
	s.config.Grace, s.config.Retry, s.config.Skew, s.config.OwnClocks = tick, tick, c.ticks("Skew"), c["OwnClocks"] == value.Bool(true)
	return s
}

func (s *service) Start(initial value.Fields) {
	if s.told != initial["story"] {
		s.read(initial)
	}
	size := len(s.config.Roster)
	s.all, s.latest, s.rounds = nil, make([]refinement.Round, size), map[value.Value]*sharedRound{}
	s.clocks, s.judged, s.running = make([]time.Duration, size), make([]refinement.Item, size), map[value.Value]refinement.Begun{}
	for n := range ranked(s.config.Roster) {
		config, memory := s.config, agent.Memory{Memory: rounds.Memory{Gaps: rounds.Gaps{Doubtful: s.doubtful}}}
		config.Self, config.Boot = n, refinement.Boot(n, 1)
		s.all = append(s.all, &node{Actions: agent.NewActions(config, record.New(record.Config{}), memory)})
		s.all[n].install(s.first)
	}
}

func (s *service) read(initial value.Fields) {
	first := initial["view"].Elements()[0]
	s.told, s.events, s.first = initial["story"], nil, viewOf(first.Field("id"), first.Field("tree"))
	doubtful := initial["member"].Elements()[0].Field("doubtful").Number()
	s.doubtful = slots.Mark{Slot: uint64(doubtful), Set: doubtful > 0}
	for _, stage := range s.told.Elements() {
		for _, event := range stage.Field("events").Elements() {
			s.events = append(s.events, s.event(event.Elements()))
		}
	}
}

func (s *service) Moves() (moves []Move) {
	for n := range ranked(s.all) {
		moves = append(moves,
			guarded("Begin", n, func() bool { return s.begin(n) }),
			guarded("Contribute", n, func() bool { return s.contribute(s.all[n]) }),
			guarded("Conclude", n, func() bool { return s.conclude(n) }))
	}
	for n := range ranked(s.all) {
		moves = append(moves, Move{"Ripen", n, true, func() bool { return s.ripen(n) }})
		for _, opening := range s.openings() {
			moves = append(moves, Move{"Take", n, true, func() bool { return s.all[n].Take(opening) }})
		}
	}
	return append(moves, s.events...)
}

func (s *service) begin(n peer.Rank) bool {
	root := s.all[n]
	began := s.syncRung.begin(root)
	if began {
		s.running[root.in.ID] = refinement.BegunBy(root.Auditor(), s.judged[n])
	}
	return began
}

func (s *service) conclude(n peer.Rank) bool {
	root := s.all[n]
	concluded := root.Auditor() != nil && root.Cast().Complete() && s.syncRung.conclude(root, s.untold(root))
	if concluded {
		s.judged[n] = s.running[root.in.ID].Item
	}
	return concluded
}

// untold is Untold: the oracle asks for a Survey when a member has a finding that the root lacks.
func (s *service) untold(root *node) bool {
	known := root.Auditor().Findings()
	for member := range root.in.Parents {
		own := s.all[member].Member().Findings()
		if !own.IsZero() && !reflect.DeepEqual(own, known) && s.serving.Findings(known.Combine(own)) != s.serving.Findings(known) {
			return true
		}
	}
	return false
}

// ripen lets a grace pass at a root that is waiting for one.
func (s *service) ripen(n peer.Rank) bool {
	auditor := s.all[n].Auditor()
	if auditor == nil || auditor.Phase() != rounds.Idle || len(auditor.Counting().Deferred) == 0 {
		return false
	}
	s.clocks[n] += tick
	s.all[n].Tick(s.clocks[n])
	return s.all[n].Take(rounds.Opening{Deferred: true})
}

// openings has all that Wanted holds.
func (s *service) openings() []rounds.Opening {
	openings := []rounds.Opening{{}}
	if s.config.Checks.Proposals() {
		openings = append(openings, rounds.Opening{Collect: true})
	}
	for _, r := range s.ranges() {
		for _, lane := range []rounds.Lane{rounds.Clients, rounds.Log, rounds.Terms} {
			dirty := slices.ContainsFunc(s.all, func(n *node) bool { return n.Member().Record().Lanes()[lane].Dirty.Overlaps(r) })
			if dirty && (lane == rounds.Clients || r.Lo == r.Hi) {
				openings = append(openings, rounds.Opening{Offer: rounds.Offer{Made: true, Lane: lane, Range: r}})
			}
		}
	}
	return openings
}

// event is Happen(e).
func (s *service) event(e []value.Value) Move {
	n, number := rankOf(e[1]), func(i int) uint64 { return uint64(e[i].Number()) }
	add := func(action string, batch record.Batch) Move {
		return chosen(action, n, func() { s.all[n].Add(&batch) })
	}
	fact := func(action string, kind record.FactKind, decision record.Decision) Move {
		return add(action, record.Batch{Facts: []record.Fact{{Kind: kind, Decision: decision}}})
	}
	switch values := s.serving.Values; e[0] {
	case value.String("Serve"):
		operation := record.Operation{Slot: number(2), Value: values[number(3)], Read: number(3) == 0, Start: record.Time(number(4)), End: record.Time(number(5))}
		return add("Serve", record.Batch{Operations: []record.Operation{operation}})
	case value.String("Decide"):
		return fact("Decide", record.Decided, record.Decision{Slot: number(2), Digest: values[number(3)], Prev: slots.At(number(4))})
	case value.String("Lead"):
		return fact("Lead", record.Led, record.Decision{Slot: number(2)})
	case value.String("Propose"):
		return fact("Propose", record.Proposed, record.Decision{Digest: values[number(2)]})
	case value.String("Reject"):
		return fact("Reject", record.Rejected, record.Decision{Digest: values[number(2)]})
	case value.String("Fade"):
		return chosen("Fade", n, func() { s.all[n].fade() })
	case value.String("Evict"):
		lanes := map[value.Value]rounds.Lane{value.String("log"): rounds.Log, value.String("clients"): rounds.Clients, value.String("terms"): rounds.Terms}
		return chosen("Evict", n, func() { s.all[n].Member().Evict(lanes[e[2]], number(3)) })
	case value.String("Install"):
		return chosen("Install", n, func() { s.enter(n, e[2], e[3]) })
	case value.String("Acknowledge"):
		return Move{"Acknowledge", n, true, func() bool {
			dealt, err := s.all[n].Acknowledgeable(number(4))
			if err == nil {
				s.all[n].Acknowledge(finding.Acknowledgement(dealt))
				s.enter(n, e[2], e[3])
			}
			return err == nil
		}}
	case value.String("LoseOperation"), value.String("LoseProposal"):
		return add("Lose", record.Batch{Lost: true})
	default:
		return chosen("Missed", n, func() {})
	}
}

// enter puts a node in Star(id, members).
func (s *service) enter(n peer.Rank, id, members value.Value) {
	star := refinement.View{ID: id, Parents: map[peer.Rank]peer.Rank{}}
	for _, member := range members.Elements() {
		star.Parents[rankOf(member)] = rankOf(members.Elements()[0])
	}
	s.all[n].install(star)
	s.judged[n] = refinement.Item{}
}

func (s *service) State() value.Fields {
	return value.Fields{
		"view":    each(s.all, func(n *node) value.Value { return n.in.Value() }),
		"member":  each(s.all, func(n *node) value.Value { return s.serving.Member(n.Config().Self, n.Member()) }),
		"auditor": each(s.all, func(n *node) value.Value { return s.serving.Auditor(n.Auditor(), s.judged[n.Config().Self]) }),
		"rounds": value.SetOf(slices.Collect(maps.Keys(s.rounds)), func(view value.Value) value.Value {
			shared, running := s.rounds[view], s.running[view]
			return value.Record(value.Fields{
				"view": view, "query": s.serving.Query(&running), "heard": refinement.Nodes(shared.heard), "total": s.serving.Summary(&running, &shared.total),
			})
		}),
	}
}
