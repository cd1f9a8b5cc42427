package refinement

import (
	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement/value"
)

// TreePhase is phase[n] in Tree.tla.
func TreePhase(check *machines.TreeCheck) value.Value {
	return value.String([]string{"fresh", "checking", "certified", "broken"}[check.Phase()])
}

// TreeLinks is links[n] there. The model has no way to say that a node has none yet.
func TreeLinks(check *machines.TreeCheck) machines.Links {
	if fault := check.Fault(); check.Phase() == machines.TreeFresh || fault != nil && fault.Rule == machines.OwnTuple {
		return machines.Links{IsRoot: true}
	}
	return check.Links()
}

// Confirmed is confirmed[n], among so many nodes.
func Confirmed(check *machines.TreeCheck, nodes int) value.Value {
	var edges []value.Value
	for far := range machines.Rank(nodes) {
		for _, up := range []bool{false, true} {
			if check.Confirmed(far, up) {
				edges = append(edges, value.Tuple(Node(far), value.Bool(up)))
			}
		}
	}
	return value.Set(edges...)
}

// Greeting is an element of greetings, from a node that holds this list. IDs are numbers in decimal.
func Greeting(from, to machines.Rank, greeting machines.Greeting, list value.Value) value.Value {
	return value.Record(value.Fields{
		"from": Node(from), "to": Node(to), "up": value.Bool(greeting.Up), "answer": value.Bool(greeting.Answer),
		"id": value.Value(greeting.ID), "root": value.Value(greeting.Root), "distance": value.Int(greeting.Distance), "list": list,
	})
}

// Counting is the content of the tree check's convergecast.
func Counting() Content[struct{}, machines.Count] {
	return Content[struct{}, machines.Count]{func(struct{}) value.Value { return None }, value.Int[machines.Count]}
}

// IDPhase is phase[n] in SetEquality.tla.
func IDPhase(check *machines.IDCheck) value.Value {
	return value.String([]string{"checking", "certified", "broken"}[check.Phase()])
}

// Multiplying is the content of the ID check's convergecast, at the points 0 to n.
//
// TLC cannot hold Go's prime. But at those points, among a few nodes, a product is
// an integer too small to wrap around it, and so has a value in the model's field too.
func Multiplying(nodes int, modulus int64) Content[machines.IDQuery, machines.Products] {
	reduce := func(element machines.Element) value.Value {
		integer := int64(element.Uint64())
		if integer > machines.Prime/2 {
			integer -= machines.Prime
		}
		return value.Int((integer%modulus + modulus) % modulus)
	}
	return Content[machines.IDQuery, machines.Products]{
		Query: func(query machines.IDQuery) value.Value {
			return when(query.All, Slots(machines.Range{Hi: uint64(nodes)}), value.SetOf(query.Points, reduce))
		},
		Summary: func(products machines.Products) value.Value {
			graph := map[value.Value]value.Value{}
			for x, pair := range products {
				graph[value.Int(x)] = value.Tuple(reduce(pair.Own), reduce(pair.Successor))
			}
			return value.Function(graph)
		},
	}
}

// Bridge is bridge[n] and nearest[n] in TreeBuilder.tla, where Unreached is the number of nodes.
func Bridge(machine machines.Bridge, nodes int) (bridge, nearest value.Value) {
	place, unreached := machine.Place(), uint32(nodes)
	offers := make([]value.Value, nodes)
	for rank := range offers {
		offers[rank] = value.Int(unreached)
		if offered, neighbour := place.Nearest[machines.Rank(rank)]; neighbour {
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
func BuilderMessage(from, to machines.Rank, message machines.BuilderMessage) value.Value {
	return value.Record(value.Fields{
		"from": Node(from), "to": Node(to), "distance": value.Int(message.Distance),
		"kind": value.String([]string{"offer", "accept", "decline"}[message.Kind]),
	})
}
