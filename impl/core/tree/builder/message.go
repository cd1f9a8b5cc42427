package builder

import (
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
)

// Kind says what a message is for.
type Kind uint8

// The kinds of message. Only [Perlman] sends any.
const (
	// Offer: "I am at Distance from the root, and you are not my parent."
	Offer Kind = iota
	// Accept: "I took your offer of Distance, and all that followed from it is over."
	Accept
	// Decline: "I have a path at least as short as your offer of Distance."
	Decline
	// Census: a message of the convergecast over the finished tree.
	Census
)

// Message is what builders say to each other.
type Message struct {
	Kind     Kind
	Distance uint32             // unless Census
	Counting treecheck.Counting // if Census
}

// Visit encodes or decodes the message.
func (m *Message) Visit(c *codec.Codec) {
	codec.Enum(c, &m.Kind, Census, "kind of builder message")
	if m.Kind == Census {
		treecheck.VisitCounting(c, &m.Counting)
		return
	}
	codec.Number(c, &m.Distance)
}
