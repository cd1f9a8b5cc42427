package tree

import (
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
)

// Stage says which machine a message is for.
type Stage uint8

// The stages, in the order in which they run.
const (
	Build Stage = iota
	CheckTree
	CheckIDs
)

// Message is a message of one of the stages.
type Message struct {
	Stage Stage
	Build builder.Message   // if Build
	Tree  treecheck.Message // if CheckTree
	IDs   uniqueid.Message  // if CheckIDs
}

// Visit encodes or decodes the message.
func (m *Message) Visit(c *codec.Codec) {
	codec.Enum(c, &m.Stage, CheckIDs, "stage of tree setup")
	switch m.Stage {
	case Build:
		m.Build.Visit(c)
	case CheckTree:
		m.Tree.Visit(c)
	case CheckIDs:
		uniqueid.Visit(c, &m.IDs)
	}
}
