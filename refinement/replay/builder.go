package replay

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// treeBuilder is TreeBuilder.tla, on the bridges of package builder.
type treeBuilder struct {
	roster  peer.Roster
	bridges []builder.Bridge
	net     network[builder.Message]
}

func (t *treeBuilder) Start(initial value.Fields) {
	neighbours := map[string][]string{}
	for _, link := range initial["graph"].Elements() {
		ends := link.Elements()
		neighbours[string(ends[0])] = append(neighbours[string(ends[0])], string(ends[1]))
	}
	perlman, view := builder.Perlman(neighbours), builder.View{Roster: t.roster, Members: everyone(len(t.roster))}
	t.bridges, t.net = nil, nil
	for _, view.Self = range view.Members {
		t.bridges = append(t.bridges, perlman.Start(view).(builder.Bridge))
		t.post(view.Self)
	}
}

// post leaves out the census, which begins where the model ends.
func (t *treeBuilder) post(from peer.Rank) {
	for _, send := range t.bridges[from].Drain() {
		if send.Message.Kind != builder.Census {
			t.net = append(t.net, packet[builder.Message]{from: from, to: send.To, message: send.Message,
				mapped: func() value.Value { return refinement.BuilderMessage(from, send.To, send.Message) }})
		}
	}
}

func (t *treeBuilder) Moves() (moves []Move) {
	act := func(action string, n peer.Rank, do func(builder.Bridge)) {
		moves = append(moves, guarded(action, n, func() bool {
			do(t.bridges[n])
			t.post(n)
			return true
		}))
	}
	for n := range ranked(t.bridges) {
		act("Resend", n, builder.Bridge.Resend)
	}
	for _, p := range t.net {
		if p.message.Kind == builder.Offer {
			act("Consider", p.to, func(b builder.Bridge) { b.Consider(p.from, p.message.Distance) })
		} else {
			act("NoteAnswer", p.to, func(b builder.Bridge) { b.NoteAnswer(p.from, p.message) })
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

func everyone(size int) (ranks []peer.Rank) {
	for rank := range peer.Rank(size) {
		ranks = append(ranks, rank)
	}
	return ranks
}
