package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// onlyView is the one view of the models in this file.
var onlyView = value.Int(1)

// treeCheck is MCTree.tla, on package treecheck.
type treeCheck struct {
	relay[*treeStation, treecheck.Message]
	// configs saves reading one input again for every move.
	configs map[[2]value.Value][]treeConfig
}

type treeConfig struct {
	treecheck.Config
	list value.Value
}

type treeStation struct {
	*treecheck.Machine
	list value.Value
}

func (t *treeCheck) Start(initial value.Fields) {
	input := [2]value.Value{initial["tuple"], initial["wire"]}
	if t.configs[input] == nil {
		tuples := input[0].Elements()
		for n, tuple := range ranked(tuples) {
			t.configs[input] = append(t.configs[input], readTuple(n, len(tuples), tuple, input[1].At(refinement.Node(n))))
		}
	}
	t.stations, t.net = nil, nil
	for _, config := range t.configs[input] {
		t.stations = append(t.stations, &treeStation{treecheck.New(config.Config), config.list})
	}
}

func readTuple(self peer.Rank, nodes int, tuple, wire value.Value) treeConfig {
	ids := func(field string) (list []string) {
		for _, id := range tuple.Field(field).Elements() {
			list = append(list, string(id))
		}
		return list
	}
	config := treecheck.Config{
		Tuple: spec.Tuple{
			ID: string(tuple.Field("id")), Root: string(tuple.Field("root")),
			Children: ids("children"), Distance: int64(tuple.Field("distance").Number()),
		},
		List: treecheck.NewList(ids("members")), Self: self, Nodes: nodes,
		Resolve: func(id string, isParent bool) (peer.Rank, bool) {
			if far := wire.At(value.Tuple(value.Value(id), value.Bool(isParent))); far != refinement.None {
				return rankOf(far), true
			}
			return 0, false
		},
	}
	if parent := tuple.Field("parent"); parent != refinement.None {
		config.Tuple.Parent = new(string(parent))
	}
	return treeConfig{config, tuple.Field("members")}
}

func (t *treeCheck) Moves() []Move {
	moves := t.moves(always)
	for n := range ranked(t.stations) {
		moves = append(moves, t.act("Inspect", n, (*treeStation).Inspect))
	}
	for _, p := range t.only(true) {
		moves = append(moves,
			t.act("Confirm", p.to, func(s *treeStation) bool { return s.Confirm(p.from, p.message.Greeting) }),
			t.act("Reject", p.to, func(s *treeStation) bool { return s.Reject(p.from, p.message.Greeting) }))
	}
	return append(moves, t.drops()...)
}

// only is the greetings in the network, or else the rest.
func (t *treeCheck) only(greetings bool) network[treecheck.Message] {
	return slices.DeleteFunc(slices.Clone(t.net), func(p packet[treecheck.Message]) bool { return p.message.IsGreeting != greetings })
}

func (t *treeCheck) State() value.Fields {
	state := t.state()
	maps.Copy(state, value.Fields{
		"phase":     each(t.stations, func(s *treeStation) value.Value { return refinement.TreePhase(s.Machine) }),
		"confirmed": each(t.stations, func(s *treeStation) value.Value { return refinement.Confirmed(s.Machine, len(t.stations)) }),
		"greetings": t.only(true).value(),
		"net":       t.only(false).value(),
	})
	return state
}

func (s *treeStation) Contribute(from peer.Rank, message treecheck.Message) bool {
	return !message.IsGreeting && s.Machine.Contribute(from, message.Counting)
}

func (s *treeStation) Fold(from peer.Rank, message treecheck.Message) bool {
	return !message.IsGreeting && s.Machine.Fold(from, message.Counting)
}

func (s *treeStation) Repeat(from peer.Rank, message treecheck.Message) bool {
	return !message.IsGreeting && s.Machine.Repeat(from, message.Counting)
}

func (s *treeStation) view() value.Value { return onlyView }

func (s *treeStation) meaning(from peer.Rank, send peer.Send[treecheck.Message]) func() value.Value {
	return func() value.Value {
		if send.Message.IsGreeting {
			return refinement.Greeting(from, send.To, send.Message.Greeting, s.list)
		}
		return refinement.Counting().Message(onlyView, from, send.To, send.Message.Counting)
	}
}

func (s *treeStation) state() (links, cast value.Value) {
	return refinement.Links(onlyView, refinement.TreeLinks(s.Machine)), refinement.Counting().Cast(s.Convergecast())
}

// idCheck is MCSetEquality.tla with all n+1 points, on package uniqueid.
type idCheck struct {
	relay[*idStation, uniqueid.Message]
	modulus int64
}

type idStation struct {
	*uniqueid.Machine
	content refinement.Content[uniqueid.Query, uniqueid.Products]
}

func (c *idCheck) Start(initial value.Fields) {
	view, lists := viewIn(initial["links"]), initial["members"].Elements()
	c.stations, c.net = nil, nil
	for n, id := range ranked(initial["id"].Elements()) {
		list := lists[n].Elements()
		check := uniqueid.New(uniqueid.Config{Links: view.Links(n), Rank: slices.Index(list, id), Nodes: len(list), AllPoints: true})
		c.stations = append(c.stations, &idStation{check, refinement.Multiplying(len(list), c.modulus)})
	}
}

func (c *idCheck) Moves() []Move { return append(c.moves(always), c.drops()...) }

func (c *idCheck) State() value.Fields {
	state := c.state()
	state["phase"] = each(c.stations, func(s *idStation) value.Value { return refinement.IDPhase(s.Machine) })
	return state
}

func (s *idStation) view() value.Value { return onlyView }

func (s *idStation) meaning(from peer.Rank, send peer.Send[uniqueid.Message]) func() value.Value {
	return func() value.Value {
		return s.content.Message(onlyView, from, send.To, send.Message)
	}
}

func (s *idStation) state() (links, cast value.Value) {
	return refinement.Links(onlyView, s.Convergecast().Links()), s.content.Cast(s.Convergecast())
}
