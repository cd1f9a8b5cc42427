// Package rounds compares what the members of a view have reported. It holds the
// paper's Algorithms 2 and 3, in agreement.go and validity.go: start there.
//
// In each round the root's [Auditor] asks a [Query]. Every [Member] answers it from
// its record, the answers are combined into one [Summary] on their way up the
// tree, and the auditor judges that. A [Pace] says when to start on what.
//
// Each kind of query has a file with those three parts: the member's answer,
// the commutative monoid that combines answers, and the auditor's judgement.
// Queries and summaries are shared freely, and never changed once made.
//
// One invariant carries the protocol: a violation that has not been found is
// at a slot that is dirty at some member, or on the auditor's agenda.
//
// The models are tla/Queries.tla, tla/Sync.tla and ivy/log_sync.ivy.
package rounds

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Config is the settings of a member and of an auditor.
type Config struct {
	Checks Checks
	Digest digest.Algorithm
	// Circuit is the user's predicates, if any.
	Circuit circuit.Circuit
	// Page is how many values a round lists one by one. It is at least 1.
	Page uint32
	// ValidityFrom is the slot from which the node's record of proposals is
	// complete. If it is none, the member finds one by itself.
	ValidityFrom slots.Mark

	// Remote says that the node's facts come over a network. It then promises only to
	// report a proposal, or a loss, before its own decision of that slot.
	Remote bool

	// Final says that no more facts will come. The member then never abstains from a Scan:
	// that takes a round for each slot at which some member ends, where a List takes one for a page of them.
	Final bool

	// InFlight bounds how long a proposal stays neither decided nor rejected in a cluster that is
	// deciding, and Grace how long after a decision its proposal is reported. Retry, or
	// Grace if that is longer, bounds how long after a retry's ack an earlier attempt's is.
	// Skew bounds how far the clocks behind two operations differ.
	// These are the only durations that bear on whether an alarm is true.
	InFlight, Grace, Retry, Skew time.Duration
	// OwnClocks says that no skew is known, so that times are compared only within each node.
	OwnClocks bool
	// StallAfter is how long a node may stay behind without deciding.
	StallAfter time.Duration
}

// Checks says what is checked beyond agreement, irrevocability and state.
// All agents of a cluster must have the same.
type Checks struct {
	Validity bool
	Once     bool
}

// Proposals reports whether any check reads proposals.
func (c Checks) Proposals() bool { return c.Validity || c.Once }

// Kind is the question that a round asks.
type Kind uint8

// The kinds. docs/protocol.md gives each one's answer and conclusion.
const (
	Poll Kind = iota
	Survey
	Scan
	List
	Ask
	Name
	Locate
	Count
	Evaluate
	Order
	Examine
	Collect
	Weigh
	Explain
)

// String names the kind.
func (k Kind) String() string {
	return [...]string{"Poll", "Survey", "Scan", "List", "Ask", "Name", "Locate", "Count", "Evaluate", "Order", "Examine", "Collect", "Weigh", "Explain"}[k]
}

// Lane says which of a record's lanes is meant.
type Lane = record.LaneID

// The lanes.
const (
	Log          = record.Log
	States       = record.States
	Observations = record.Observations
	Clients      = record.Clients
	Terms        = record.Terms
)

// Query is a question, with the outcome of the round before it.
type Query struct {
	Kind Kind
	Lane Lane
	// Range is for Scan, List, Locate, Evaluate and Order. Page is for all but the first, and for Collect and Weigh.
	Range slots.Range
	Page  uint32
	// Pairs is for Ask.
	Pairs []Pair
	// Slots is for Name, Examine and Explain.
	Slots []uint64
	// Values is for Locate, Count and Weigh.
	Values []digest.Digest

	Outcome Outcome
}

// Outcome is what the root made of a round.
type Outcome struct {
	// Clean, Scanned and Withheld follow a Scan: nothing was wrong, who compared, and what was left out.
	Clean    bool
	Scanned  Judgement
	Withheld Withheld
	// Vouched and Asked follow an Ask, with the same meanings pair by pair.
	Vouched Bits
	Asked   []Judgement
	// Cover follows a Scan of the log, and Covered a List: which slots every member has spoken for.
	Cover   Cover
	Covered []slots.Range
	// Ordered follows an Order. Refused follows a Collect, with the values that were handed
	// over, and a Weigh, with those of them that have no proposal left.
	Ordered Ordered
	Refused []digest.Digest
	// Doubts is the changes to the auditor's, in order.
	Doubts []Doubt
	// High, Latest and Forgotten are those of the round's [Progress].
	High, Latest slots.Mark
	Forgotten    [record.LaneCount]slots.Mark
	// Settled says that the agenda was empty. Passed is then the slot up to which the
	// view's members have been compared, and Through, the certificate, the slot up to
	// which they were also found sound. Shares counts what they hold.
	Settled         bool
	Passed, Through slots.Mark
	Shares          record.Shares
	// Checkpoint is one that the root has just named, or zero.
	Checkpoint uint64
	// News is nil unless some of it has changed.
	News *News
}

// News is the part of an outcome that rarely changes.
type News struct {
	// Findings holds what was just found. No member misses a round, so that is enough.
	Findings finding.Set
	Survey   SurveySummary
	// CaughtUp says that all that the members held when the view began has been compared.
	CaughtUp bool
	// Doubts holds every slot whose validity cannot be settled, if Doubted.
	Doubted bool
	Doubts  slots.Range
	// Waiting says that a value without a proposal is within its period of grace.
	Waiting      bool
	Undetermined Undetermined
	// Unheld spans the acknowledged slots that no member holds, and Unproven those whose ack is stale unless it is a retry.
	Unheld, Unproven Hull
}

// Hull spans some slots, if there are Any.
type Hull struct {
	Any   bool
	Slots slots.Range
}

func hullOf(set *slots.Set) (hull Hull) {
	hull.Slots, hull.Any = set.Hull()
	return hull
}

// Summary is an answer for a set of members. Only the progress and the part that
// the query's kind calls for are filled in.
type Summary struct {
	Progress Progress

	Survey       SurveySummary       // Survey
	Findings     finding.Set         // Survey
	Scan         ScanSummary         // Scan
	Listing      Listing             // List
	Answers      []Answer            // Ask, pair by pair
	Groups       []finding.Groups    // Name, slot by slot
	Places       []Places            // Locate, value by value
	Counts       []uint64            // Count, value by value
	Completeness Completeness        // Ask and Count
	Table        Table               // Evaluate
	Timetable    Timetable           // Order
	Cases        []Case              // Examine, slot by slot
	Refusals     Refusals            // Collect
	Weights      []Attempts          // Weigh, value by value
	Testimonies  []circuit.Testimony // Explain, round by round
}

// Combine gives the answer for the members of both.
func (s Summary) Combine(other Summary) Summary {
	return Summary{
		Progress:     s.Progress.Combine(other.Progress),
		Survey:       s.Survey.Combine(other.Survey),
		Findings:     s.Findings.Combine(other.Findings),
		Scan:         s.Scan.Combine(other.Scan),
		Listing:      s.Listing.Combine(other.Listing),
		Answers:      convergecast.Pairwise(s.Answers, other.Answers, Answer.Combine),
		Groups:       convergecast.Pairwise(s.Groups, other.Groups, finding.Groups.Combine),
		Places:       convergecast.Pairwise(s.Places, other.Places, Places.Combine),
		Counts:       convergecast.Pairwise(s.Counts, other.Counts, func(a, b uint64) uint64 { return a + b }),
		Completeness: s.Completeness.Combine(other.Completeness),
		Table:        s.Table.Combine(other.Table),
		Timetable:    s.Timetable.Combine(other.Timetable),
		Cases:        convergecast.Pairwise(s.Cases, other.Cases, Case.Combine),
		Refusals:     s.Refusals.Combine(other.Refusals),
		Weights:      convergecast.Pairwise(s.Weights, other.Weights, Attempts.Combine),
		Testimonies:  convergecast.Pairwise(s.Testimonies, other.Testimonies, circuit.Testimony.Combine),
	}
}

// Fits reports whether the summary has one answer for each thing that q asks about.
func (s Summary) Fits(q Query) bool {
	var asked [Explain + 1]int
	asked[q.Kind] = len(q.Pairs) + len(q.Slots) + len(q.Values)
	return len(s.Answers) == asked[Ask] && len(s.Groups) == asked[Name] && len(s.Places) == asked[Locate] &&
		len(s.Counts) == asked[Count] && len(s.Cases) == asked[Examine] && len(s.Weights) == asked[Weigh] && len(s.Testimonies) == asked[Explain]
}
