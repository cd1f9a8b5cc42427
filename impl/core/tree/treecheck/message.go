package treecheck

import (
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/digest"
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
	List     digest.Digest
}

// Count is a number of nodes.
type Count uint64

// Combine adds two counts.
func (c Count) Combine(other Count) Count { return c + other }

// Counting is a message of a convergecast that counts nodes. Its query is empty.
type Counting = convergecast.Message[struct{}, Count]

// VisitCounting encodes or decodes such a message.
func VisitCounting(c *codec.Codec, counting *Counting) {
	codec.Number(c, &counting.Round)
	c.Flags(&counting.Up)
	codec.Number(c, &counting.Summary)
}

// Message is a greeting, or a part of the count.
type Message struct {
	IsGreeting bool
	Greeting   Greeting // if IsGreeting
	Counting   Counting // if not
}

// Visit encodes or decodes the message.
func (m *Message) Visit(c *codec.Codec) {
	c.Flags(&m.IsGreeting)
	if !m.IsGreeting {
		VisitCounting(c, &m.Counting)
		return
	}
	greeting := &m.Greeting
	c.Flags(&greeting.Up, &greeting.Answer)
	c.String(&greeting.ID)
	c.String(&greeting.Root)
	codec.Number(c, &greeting.Distance)
	c.Raw(greeting.List[:])
}
