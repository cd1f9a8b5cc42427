package machines

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
)

// CastPhase is a phase of the convergecast.
type CastPhase = convergecast.Phase

// TreePhase is a phase of the tree check.
type TreePhase = treecheck.Phase

// The phases of those two, and of the ID check.
const (
	Idle     = convergecast.Idle
	Reported = convergecast.Reported

	TreeChecking  = treecheck.Checking
	TreeCertified = treecheck.Certified
	TreeBroken    = treecheck.Broken

	IDsCertified = uniqueid.Certified
)

// The layers of an agent's messages.
const (
	ViewLayer  = agent.ViewLayer
	RoundLayer = agent.RoundLayer
)

// Kind is the kind of a query.
type Kind = query.Kind

// The builder of the flattest tree, and the way into the field.
var (
	Star       = builder.Star
	NewElement = field.New
)

// Open is the value of a predicate that is neither true nor false.
const Open = circuit.Open

// What is inside a set of predicates, and inside an observation.
var (
	ProgramOf = circuit.ProgramOf
	RowOf     = circuit.RowOf
)
