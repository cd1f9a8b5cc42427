// Package machines names the state machines of impl/internal for refinement/
// and fuzz/, which Go does not let import them.
//
// It holds aliases and constructors, and no logic. It is not part of the public
// API, and changes whenever the machines do.
package machines

//revive:disable:exported Each alias is documented where its type is defined.

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/auditor"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/member"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/view"
)

// Addresses, slots and facts.
type (
	Rank         = peer.Rank
	Roster       = peer.Roster
	Links        = peer.Links
	Send[M any]  = peer.Send[M]
	Range        = slots.Range
	Mark         = slots.Mark
	Digest       = digest.Digest
	Claim        = record.Claim
	Entry        = record.Entry
	Lane         = record.Lane
	Decision     = record.Decision
	RecordConfig = record.Config
	Record       = record.Record
	Findings     = finding.Set
	Groups       = finding.Groups
)

// XXH3 is the default way to make digests.
const XXH3 = digest.XXH3

// The vocabulary of a round.
type (
	Checks   = query.Checks
	Query    = query.Query
	Outcome  = query.Outcome
	News     = query.News
	Summary  = query.Summary
	Scanned  = query.ScanSummary
	Witness  = query.Witness
	Pair     = query.Pair
	Standing = query.Standing
)

// The kinds of query, the lane of the log, and the highest tally.
const (
	Survey  = query.Survey
	Scan    = query.Scan
	List    = query.List
	Ask     = query.Ask
	Log     = query.Log
	Several = query.Several
)

// The agent, and the machines of its rounds and views.
type (
	Agent            = agent.Machine
	AgentConfig      = agent.Config
	AgentMessage     = agent.Message
	Round            = agent.Round
	Action           = agent.Action
	Member           = member.Machine
	MemberConfig     = member.Config
	Auditor          = auditor.Machine
	AuditorConfig    = auditor.Config
	Membership       = view.Machine
	MembershipConfig = view.Config
	View             = view.View
	ViewMessage      = view.Message
)

// Their constructors.
var (
	AgentDefaults = agent.Defaults
	NewAgent      = agent.New
	NewRecord     = record.New
	NewMember     = member.New
	NewAuditor    = auditor.New
	NewMembership = view.New
)

// The convergecast.
type (
	Monoid[S any]            = convergecast.Summary[S]
	Cast[Q any, S Monoid[S]] = convergecast.Machine[Q, S]
	CastMessage[Q, S any]    = convergecast.Message[Q, S]
)

// Collecting is the phase in which a round runs at a node.
const Collecting = convergecast.Collecting

// NewCast returns an idle convergecast.
func NewCast[Q any, S Monoid[S]](links Links) *Cast[Q, S] { return convergecast.New[Q, S](links) }
