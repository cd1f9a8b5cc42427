package refinement

import (
	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/refinement/value"
)

// TreePhase is phase[n] in Tree.tla.
func TreePhase(check *treecheck.Machine) value.Value {
	return value.String([]string{"fresh", "checking", "certified", "broken"}[check.Phase()])
}

// TreeLinks is links[n] there. The model has no way to say that a node has none yet.
func TreeLinks(check *treecheck.Machine) peer.Links {
	if fault := check.Fault(); check.Phase() == treecheck.Fresh || fault != nil && fault.Rule == treecheck.OwnTuple {
		return peer.Links{IsRoot: true}
	}
	return check.Links()
}

// Confirmed is confirmed[n], among so many nodes.
func Confirmed(check *treecheck.Machine, nodes int) value.Value {
	var edges []value.Value
	for far := range peer.Rank(nodes) {
		for _, up := range []bool{false, true} {
			if check.Confirmed(far, up) {
				edges = append(edges, value.Tuple(Node(far), value.Bool(up)))
			}
		}
	}
	return value.Set(edges...)
}

// Greeting is an element of greetings, from a node that holds this list. IDs are numbers in decimal.
func Greeting(from, to peer.Rank, greeting treecheck.Greeting, list value.Value) value.Value {
	return value.Record(value.Fields{
		"from": Node(from), "to": Node(to), "up": value.Bool(greeting.Up), "answer": value.Bool(greeting.Answer),
		"id": value.Value(greeting.ID), "root": value.Value(greeting.Root), "distance": value.Int(greeting.Distance), "list": list,
	})
}

// Counting is the content of the tree check's convergecast.
func Counting() Content[struct{}, treecheck.Count] {
	return Content[struct{}, treecheck.Count]{func(struct{}) value.Value { return None }, value.Int[treecheck.Count]}
}

// IDPhase is phase[n] in SetEquality.tla.
func IDPhase(check *uniqueid.Machine) value.Value {
	return value.String([]string{"checking", "certified", "broken"}[check.Phase()])
}

// Multiplying is the content of the ID check's convergecast, at the points 0 to n.
//
// TLC cannot hold Go's prime. But at those points, among a few nodes, a product is
// an integer too small to wrap around it, and so has a value in the model's field too.
func Multiplying(nodes int, modulus int64) Content[uniqueid.Query, uniqueid.Products] {
	reduce := func(element field.Element) value.Value {
		integer := int64(element.Uint64())
		if integer > field.Prime/2 {
			integer -= field.Prime
		}
		return value.Int((integer%modulus + modulus) % modulus)
	}
	return Content[uniqueid.Query, uniqueid.Products]{
		Query: func(query uniqueid.Query) value.Value {
			return when(query.All, Slots(slots.Range{Hi: uint64(nodes)}), value.SetOf(query.Points, reduce))
		},
		Summary: func(products uniqueid.Products) value.Value {
			graph := map[value.Value]value.Value{}
			for x, pair := range products {
				graph[value.Int(x)] = value.Tuple(reduce(pair.Own), reduce(pair.Successor))
			}
			return value.Function(graph)
		},
	}
}

// Bridge is bridge[n] and nearest[n] in TreeBuilder.tla, where Unreached is the number of nodes.
func Bridge(machine builder.Bridge, nodes int) (bridge, nearest value.Value) {
	place, unreached := machine.Place(), uint32(nodes)
	offers := make([]value.Value, nodes)
	for rank := range offers {
		offers[rank] = value.Int(unreached)
		if offered, neighbour := place.Nearest[peer.Rank(rank)]; neighbour {
			offers[rank] = value.Int(min(offered, unreached))
		}
	}
	return value.Record(value.Fields{
		"distance": value.Int(min(place.Distance, unreached)),
		"parent":   when(0 < place.Distance && place.Distance < unreached, Node(place.Parent), None),
		"awaited":  Nodes(place.Awaited),
		"accepted": Nodes(place.Accepted),
	}), value.Tuple(offers...)
}

// BuilderMessage is an element of net there.
func BuilderMessage(from, to peer.Rank, message builder.Message) value.Value {
	return value.Record(value.Fields{
		"from": Node(from), "to": Node(to), "distance": value.Int(message.Distance),
		"kind": value.String([]string{"offer", "accept", "decline"}[message.Kind]),
	})
}
