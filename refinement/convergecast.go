package refinement

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement/value"
)

// Links is links[n].
func Links(view value.Value, links peer.Links) value.Value {
	return value.Record(value.Fields{
		"view": view, "parent": when(links.IsRoot, None, Node(links.Parent)), "children": Nodes(links.Children),
	})
}

// Content maps what one instance of the convergecast asks and answers.
type Content[Q any, S convergecast.Summary[S]] struct {
	Query   func(Q) value.Value
	Summary func(S) value.Value
}

// Cast is cast[n].
func (c Content[Q, S]) Cast(machine *convergecast.Machine[Q, S]) value.Value {
	cast := value.Fields{
		"phase":   value.String([]string{"idle", "collecting", "reported"}[machine.Phase()]),
		"round":   value.Int(machine.Round()),
		"query":   None,
		"summary": None,
		"awaited": Nodes(machine.Awaited()),
	}
	if machine.Round() > 0 {
		cast["query"], cast["summary"] = c.Query(machine.Query()), c.Summary(machine.Summary())
	}
	return value.Record(cast)
}

// Message is an element of net.
func (c Content[Q, S]) Message(view value.Value, from, to peer.Rank, message convergecast.Message[Q, S]) value.Value {
	fields := value.Fields{
		"view": view, "from": Node(from), "to": Node(to), "round": value.Int(message.Round),
		"up": value.Bool(message.Up), "query": None, "summary": None,
	}
	if message.Up {
		fields["summary"] = c.Summary(message.Summary)
	} else {
		fields["query"] = c.Query(message.Query)
	}
	return value.Record(fields)
}

// Content is that of the agents' own convergecast, in one round.
func (m *Mapping) Content(round Round) Content[rounds.Query, rounds.Summary] {
	return Content[rounds.Query, rounds.Summary]{
		Query: func(query rounds.Query) value.Value {
			return m.Query(Round{query, round.previous, round.news})
		},
		Summary: func(summary rounds.Summary) value.Value { return m.Summary(round, summary) },
	}
}
