package replay

import (
	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// treeBuilder is TreeBuilder.tla, on the bridges of package builder.
type treeBuilder struct {
	roster  machines.Roster
	bridges []machines.Bridge
	net     network[machines.BuilderMessage]
}

func (t *treeBuilder) Start(initial value.Fields) {
	neighbours := map[string][]string{}
	for _, link := range initial["graph"].Elements() {
		ends := link.Elements()
		neighbours[string(ends[0])] = append(neighbours[string(ends[0])], string(ends[1]))
	}
	builder, view := machines.Perlman(neighbours), machines.BuilderView{Roster: t.roster, Members: everyone(len(t.roster))}
	t.bridges, t.net = nil, nil
	for _, view.Self = range view.Members {
		t.bridges = append(t.bridges, builder.Start(view).(machines.Bridge))
		t.post(view.Self)
	}
}

// post leaves out the census, which begins where the model ends.
func (t *treeBuilder) post(from machines.Rank) {
	for _, send := range t.bridges[from].Drain() {
		if send.Message.Kind != machines.Census {
			t.net = append(t.net, packet[machines.BuilderMessage]{from: from, to: send.To, message: send.Message,
				mapped: func() value.Value { return refinement.BuilderMessage(from, send.To, send.Message) }})
		}
	}
}

func (t *treeBuilder) Moves() (moves []Move) {
	act := func(action string, n machines.Rank, do func(machines.Bridge)) {
		moves = append(moves, guarded(action, n, func() bool {
			do(t.bridges[n])
			t.post(n)
			return true
		}))
	}
	for n := range ranked(t.bridges) {
		act("Resend", n, machines.Bridge.Resend)
	}
	for _, p := range t.net {
		if p.message.Kind == machines.Offer {
			act("Consider", p.to, func(b machines.Bridge) { b.Consider(p.from, p.message.Distance) })
		} else {
			act("TakeAnswer", p.to, func(b machines.Bridge) { b.TakeAnswer(p.from, p.message) })
		}
	}
	return append(moves, chosen("Drop", 0, func() { t.net = nil }))
}

func (t *treeBuilder) State() value.Fields {
	places, nearest := make([]value.Value, len(t.bridges)), make([]value.Value, len(t.bridges))
	for n, bridge := range t.bridges {
		places[n], nearest[n] = refinement.Bridge(bridge, len(t.bridges))
	}
	return value.Fields{"bridge": value.Tuple(places...), "nearest": value.Tuple(nearest...), "net": t.net.value()}
}

func everyone(size int) (ranks []machines.Rank) {
	for rank := range machines.Rank(size) {
		ranks = append(ranks, rank)
	}
	return ranks
}
