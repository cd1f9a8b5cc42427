package treecheck

import (
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// Greeting is what a node claims to the other end of one of its edges.
type Greeting struct {
	// Up says "you are my parent". Otherwise it says "you are my child".
	Up bool
	// Answer marks a reply, which needs none in turn.
	Answer   bool
	ID, Root string
	Distance uint64
	List     Digest
}

// Count is a number of nodes.
type Count uint64

// Combine adds two counts.
func (c Count) Combine(other Count) Count { return c + other }

// Tally is a message of a convergecast that counts nodes. Its query is empty.
type Tally = convergecast.Message[struct{}, Count]

// VisitTally encodes or decodes a tally.
func VisitTally(c *codec.Codec, tally *Tally) {
	codec.Number(c, &tally.Round)
	c.Flags(&tally.Up)
	codec.Number(c, &tally.Summary)
}

// Message is a greeting or a tally.
type Message struct {
	IsGreeting bool
	Greeting   Greeting // if IsGreeting
	Tally      Tally    // if not
}

// Visit encodes or decodes the message.
func (m *Message) Visit(c *codec.Codec) {
	c.Flags(&m.IsGreeting)
	if !m.IsGreeting {
		VisitTally(c, &m.Tally)
		return
	}
	greeting := &m.Greeting
	c.Flags(&greeting.Up, &greeting.Answer)
	c.String(&greeting.ID)
	c.String(&greeting.Root)
	codec.Number(c, &greeting.Distance)
	c.Raw(greeting.List[:])
}
