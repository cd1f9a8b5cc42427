package machines

import (
	"github.com/assent-go/assent/impl/internal/agent"
	"github.com/assent-go/assent/impl/internal/builder"
	"github.com/assent-go/assent/impl/internal/circuit"
	"github.com/assent-go/assent/impl/internal/convergecast"
	"github.com/assent-go/assent/impl/internal/field"
	"github.com/assent-go/assent/impl/internal/query"
	"github.com/assent-go/assent/impl/internal/treecheck"
	"github.com/assent-go/assent/impl/internal/uniqueid"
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
