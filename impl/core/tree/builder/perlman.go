package builder

import (
	"cmp"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
)

// Perlman builds a tree of shortest paths in a graph, as bridges do: each node
// offers its distance from the root to its neighbours, and takes as its parent
// whichever first offers the best. The lowest ID wins the root, and the view
// already says which that is.
//
// A link counts if either end lists it. A member reads only its own links, so
// it need not be given the others. If the graph does not connect the view's
// members, the root gives up.
//
// Bridges never learn that they are done, but a half-built tree would fail the
// check. So every offer is answered, and the one that a node took is answered
// only when all its own are. A node that still waits therefore has a parent that
// waits too, and when the root stops waiting no tuple can change any more. One
// round of a convergecast then counts the tree, and a second releases the tuples.
//
// The model is tla/TreeBuilder.tla.
func Perlman(neighbours map[string][]string) Builder {
	links := graph{}
	for name, others := range neighbours {
		for _, other := range others {
			links[name] = append(links[name], other)
			links[other] = append(links[other], name)
		}
	}
	return links
}

// graph lists each member's neighbours, in no order and perhaps more than once.
type graph map[string][]string

const (
	unreached = math.MaxUint32

	countRound   = 1
	releaseRound = 2
)

// port is what a node knows about one neighbour.
type port struct {
	address peer.Rank
	// nearest is the least distance that the neighbour has offered.
	nearest uint32
	// awaited and accepted are about this node's offer of its present distance.
	awaited, accepted bool
}

// bridge is one member's part in [Perlman].
type bridge struct {
	view View
	// distance only falls, and does whenever the parent changes. So it also
	// tells a new message from a stale one.
	distance uint32
	parent   peer.Rank
	// ports is sorted by address, and pending counts those that are awaited.
	ports   []port
	pending int
	// census is nil until the node learns that the tree has stopped changing.
	census  *convergecast.Machine[struct{}, treecheck.Count]
	outcome Outcome
	outbox  peer.Outbox[Message]
}

func (g graph) Start(view View) Machine {
	b := &bridge{view: view, distance: unreached}
	for _, name := range slices.Sorted(slices.Values(g[view.Roster[view.Self]])) {
		if address, present := view.Find(name); present && address != view.Self {
			b.port(address)
		}
	}
	if view.Self == view.Members[0] {
		b.move(view.Self, 0)
	}
	return b
}

func (b *bridge) Receive(from peer.Rank, message Message) {
	switch {
	case message.Kind == Census:
		b.joinCensus(from, message.Counting)
	case b.census != nil:
		// Every offer that matters has had its answer.
	case message.Kind == Offer:
		b.Consider(from, message.Distance)
	default:
		b.NoteAnswer(from, message)
	}
}

func (b *bridge) Resend() {
	if b.census != nil {
		b.census.Resend()
		return
	}
	b.offer()
}

func (b *bridge) Drain() []peer.Send[Message] {
	if b.census != nil {
		for _, send := range b.census.Drain() {
			b.outbox.Send(send.To, Message{Kind: Census, Counting: send.Message})
		}
	}
	return b.outbox.Drain()
}

func (b *bridge) Outcome() Outcome { return b.outcome }

// Consider takes an offer if it is better than the node's path, and otherwise answers it.
func (b *bridge) Consider(from peer.Rank, offered uint32) {
	if uint64(offered) >= uint64(len(b.view.Members)) {
		return // No path is that long.
	}
	port := b.port(from)
	port.nearest = min(port.nearest, offered)
	switch {
	case offered+1 < b.distance:
		if b.pending > 0 && from != b.parent {
			b.outbox.Send(b.parent, Message{Kind: Decline, Distance: b.distance - 1})
		}
		b.move(from, offered+1)
	case from == b.parent && offered+1 == b.distance:
		b.settle()
	default:
		b.outbox.Send(from, Message{Kind: Decline, Distance: offered})
	}
}

// move takes a new place, and offers it to every neighbour but the parent.
func (b *bridge) move(parent peer.Rank, distance uint32) {
	b.parent, b.distance, b.pending = parent, distance, 0
	for i := range b.ports {
		port := &b.ports[i]
		port.awaited, port.accepted = port.address != parent, false
		if port.awaited {
			b.pending++
		}
	}
	b.offer()
	b.settle()
}

func (b *bridge) offer() {
	for _, port := range b.ports {
		if port.awaited {
			b.outbox.Send(port.address, Message{Kind: Offer, Distance: b.distance})
		}
	}
}

// NoteAnswer takes an awaited neighbour's answer to the offer of the present distance.
func (b *bridge) NoteAnswer(from peer.Rank, answer Message) {
	if port := b.port(from); port.awaited && answer.Distance == b.distance {
		port.awaited, port.accepted = false, answer.Kind == Accept
		b.pending--
		b.settle()
	}
}

// settle answers the parent's offer once nothing is awaited. The root starts the census.
func (b *bridge) settle() {
	switch {
	case b.pending > 0:
	case b.distance > 0:
		b.outbox.Send(b.parent, Message{Kind: Accept, Distance: b.distance - 1})
	default:
		b.freeze()
		b.census.Begin(struct{}{}, treecheck.One)
		b.conclude()
	}
}

// freeze fixes the node's links.
func (b *bridge) freeze() {
	links := peer.Links{IsRoot: b.distance == 0, Parent: b.parent}
	for _, port := range b.ports {
		// A child that has since found a shorter path said so by offering it.
		if port.accepted && port.nearest > b.distance {
			links.Children = append(links.Children, port.address)
		}
	}
	b.census = convergecast.New[struct{}, treecheck.Count](links)
}

func (b *bridge) joinCensus(from peer.Rank, counting treecheck.Counting) {
	if b.census == nil {
		if b.distance == unreached || b.pending > 0 || from != b.parent {
			return
		}
		b.freeze()
	}
	b.census.Receive(from, counting, treecheck.One)
	b.conclude()
}

// conclude judges the count at the root, and releases the tuple in the round after.
func (b *bridge) conclude() {
	if total, ok := b.census.Conclude(); ok && b.census.Round() == countRound {
		if total != treecheck.Count(len(b.view.Members)) {
			b.outcome = Outcome{Phase: GaveUp}
			return
		}
		b.census.Begin(struct{}{}, treecheck.One)
	}
	if b.census.Round() == releaseRound && b.outcome.Phase == Building {
		b.outcome = b.view.built(b.census.Links(), int(b.distance))
	}
}

// port finds a neighbour. A member that speaks to this node becomes one.
func (b *bridge) port(address peer.Rank) *port {
	i, found := slices.BinarySearchFunc(b.ports, address, func(p port, address peer.Rank) int {
		return cmp.Compare(p.address, address)
	})
	if !found {
		b.ports = slices.Insert(b.ports, i, port{address: address, nearest: unreached})
	}
	return &b.ports[i]
}
