package replay

import (
	"slices"
	"sync"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// packet is a message in the network, with the view that its sender was in.
type packet[M any] struct {
	view     value.Value
	from, to peer.Rank
	message  M
	// mapped is put off because most packets are sent only on the way to some state.
	mapped func() value.Value
}

// network is the models' network: delivery removes nothing from it.
type network[M any] []packet[M]

func (n network[M]) value() value.Value {
	return value.SetOf(n, func(p packet[M]) value.Value { return p.mapped() })
}

// drop loses a message, with all its copies.
func (n *network[M]) drop(lost packet[M]) {
	*n = slices.DeleteFunc(*n, func(p packet[M]) bool { return p.mapped() == lost.mapped() })
}

// station is one node's machine, in any model that is built on Convergecast.tla.
type station[M any] interface {
	Begin() bool
	Contribute(from peer.Rank, message M) bool
	Fold(from peer.Rank, message M) bool
	Report() bool
	Conclude() bool
	Resend() bool
	Repeat(from peer.Rank, message M) bool
	Drain() []peer.Send[M]

	// view is the tag on the node's messages. Those with another are not offered to it.
	view() value.Value
	// meaning maps a message that the node has just sent.
	meaning(from peer.Rank, send peer.Send[M]) func() value.Value
	// state is links[n] and cast[n].
	state() (links, cast value.Value)
}

// relay is some stations, and the network between them.
type relay[S station[M], M any] struct {
	stations []S
	net      network[M]
}

// act is a move in which a station does something, and then sends what that calls for.
func (r *relay[S, M]) act(action string, node peer.Rank, do func(S) bool) Move {
	return guarded(action, node, func() bool {
		sender := r.stations[node]
		done := do(sender)
		for _, send := range sender.Drain() {
			r.net = append(r.net, packet[M]{sender.view(), node, send.To, send.Message, sync.OnceValue(sender.meaning(node, send))})
		}
		return done
	})
}

// moves offers every action to each node that runs, and every message that arrives to every action.
func (r *relay[S, M]) moves(arrives func(from, to peer.Rank) bool) (moves []Move) {
	for n := range ranked(r.stations) {
		if arrives(n, n) {
			moves = append(moves, r.act("Begin", n, S.Begin), r.act("Report", n, S.Report),
				r.act("Conclude", n, S.Conclude), r.act("Resend", n, S.Resend))
		}
	}
	for _, p := range r.net {
		if arrives(p.from, p.to) && p.view == r.stations[p.to].view() {
			moves = append(moves,
				r.act("Contribute", p.to, func(s S) bool { return s.Contribute(p.from, p.message) }),
				r.act("Fold", p.to, func(s S) bool { return s.Fold(p.from, p.message) }),
				r.act("Repeat", p.to, func(s S) bool { return s.Repeat(p.from, p.message) }))
		}
	}
	return moves
}

func (r *relay[S, M]) drops() (moves []Move) {
	for _, p := range r.net {
		moves = append(moves, chosen("Drop", p.to, func() { r.net.drop(p) }))
	}
	return moves
}

func (r *relay[S, M]) state() value.Fields {
	links, casts := make([]value.Value, len(r.stations)), make([]value.Value, len(r.stations))
	for n, s := range r.stations {
		links[n], casts[n] = s.state()
	}
	return value.Fields{"links": value.Tuple(links...), "cast": value.Tuple(casts...), "net": r.net.value()}
}

func always(_, _ peer.Rank) bool { return true }

// caster is the part of a station that is the bare convergecast. Whoever embeds
// it adds Begin and Conclude.
type caster[Q any, S convergecast.Summary[S]] struct {
	*convergecast.Machine[Q, S]
	tag     value.Value
	content refinement.Content[Q, S]
	answer  func(Q) S
}

func (c *caster[Q, S]) enter(view refinement.View, self peer.Rank) {
	c.Machine, c.tag = convergecast.New[Q, S](view.Links(self)), view.ID
}

func (c *caster[Q, S]) Contribute(from peer.Rank, message convergecast.Message[Q, S]) bool {
	return c.Machine.Contribute(from, message, c.answer)
}

func (c *caster[Q, S]) view() value.Value { return c.tag }

func (c *caster[Q, S]) meaning(from peer.Rank, send peer.Send[convergecast.Message[Q, S]]) func() value.Value {
	content, view := c.content, c.tag
	return func() value.Value { return content.Message(view, from, send.To, send.Message) }
}

func (c *caster[Q, S]) state() (links, cast value.Value) {
	return refinement.Links(c.tag, c.Links()), c.content.Cast(c.Machine)
}
