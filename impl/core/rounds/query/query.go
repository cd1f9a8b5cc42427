// Package query is the vocabulary of a round: what the root asks, what comes
// back, and how answers combine.
//
// A [Summary] is a product of small commutative monoids, one to a file.
// Package member makes the answers, and package auditor judges their sum.
// Values of these types are shared freely, and never changed once made.
package query

import (
	"fmt"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// DefaultPage is how many values a round lists one by one.
const DefaultPage = 512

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
)

// String names the kind.
func (k Kind) String() string {
	return [...]string{"Poll", "Survey", "Scan", "List", "Ask", "Name", "Locate", "Count", "Evaluate"}[k]
}

// Lane says which of a record's lanes is meant.
type Lane uint8

// The lanes.
const (
	Log Lane = iota
	States
	// Rounds is the rounds of observations, for predicates.
	Rounds
)

// Query is a question, with the outcome of the round before it.
type Query struct {
	Kind Kind
	Lane Lane
	// Range is for Scan, List and Evaluate, and Page for the last two.
	Range slots.Range
	Page  uint32
	// Pairs is for Ask.
	Pairs []Pair
	// Slots is for Name.
	Slots []uint64
	// Values is for Locate and Count.
	Values []digest.Digest

	Outcome Outcome
}

// String describes the question, for transcripts.
func (q Query) String() string {
	lane := [...]string{"", " states", ""}[q.Lane]
	switch q.Kind {
	case Scan, List, Evaluate:
		return fmt.Sprintf("%v%s %d..%d", q.Kind, lane, q.Range.Lo, q.Range.Hi)
	case Ask:
		return fmt.Sprintf("Ask%s about %d", lane, len(q.Pairs))
	case Name:
		return fmt.Sprintf("Name%s %v", lane, q.Slots)
	case Locate, Count:
		return fmt.Sprintf("%v %d", q.Kind, len(q.Values))
	default:
		return q.Kind.String()
	}
}

// Outcome is what the root made of a round.
type Outcome struct {
	// Clean and Shared follow a Scan: nothing was wrong, and two members or more compared.
	Clean, Shared bool
	// Vouched and Compared follow an Ask, with the same meanings pair by pair.
	Vouched, Compared Bits
	// High is the highest slot that any member has decided.
	High slots.Mark
	// Settled says that the agenda was empty. Through is then the certificate:
	// the slot up to which the view's members have been compared and found sound.
	Settled bool
	Through slots.Mark
	// News is nil unless some of it has changed.
	News *News
}

// News is the part of an outcome that rarely changes.
type News struct {
	// Findings holds what was just found. No member misses a round, so that is enough.
	Findings finding.Set
	Standing Standing
	// CaughtUp says that all that the members held when the view began has been compared.
	CaughtUp bool
	// Doubts holds every slot whose validity cannot be settled, if Doubted.
	Doubted bool
	Doubts  slots.Range
	// Waiting says that a value without a proposal is within its period of grace.
	Waiting   bool
	Unsettled Unsettled
}

// Summary is an answer for a set of members. Only the pulse and the part that
// the query's kind calls for are filled in.
type Summary struct {
	Pulse Pulse

	Standing Standing         // Survey
	Findings finding.Set      // Survey
	Scan     ScanSummary      // Scan
	Listing  Listing          // List
	Answers  []Answer         // Ask, pair by pair
	Groups   []finding.Groups // Name, slot by slot
	Places   []Places         // Locate, value by value
	Counts   []uint64         // Count, value by value
	Record   Completeness     // Ask and Count
	Table    Table            // Evaluate
}

// Combine gives the answer for the members of both.
func (s Summary) Combine(other Summary) Summary {
	return Summary{
		Pulse:    s.Pulse.Combine(other.Pulse),
		Standing: s.Standing.Combine(other.Standing),
		Findings: s.Findings.Combine(other.Findings),
		Scan:     s.Scan.Combine(other.Scan),
		Listing:  s.Listing.Combine(other.Listing),
		Answers:  pairwise(s.Answers, other.Answers, Answer.Combine),
		Groups:   pairwise(s.Groups, other.Groups, finding.Groups.Combine),
		Places:   pairwise(s.Places, other.Places, Places.Combine),
		Counts:   pairwise(s.Counts, other.Counts, func(a, b uint64) uint64 { return a + b }),
		Record:   s.Record.Combine(other.Record),
		Table:    s.Table.Combine(other.Table),
	}
}

// Fits reports whether the summary has one answer for each thing that q asks about.
func (s Summary) Fits(q Query) bool {
	var places, counts int
	if q.Kind == Locate {
		places = len(q.Values)
	} else {
		counts = len(q.Values)
	}
	return len(s.Answers) == len(q.Pairs) && len(s.Groups) == len(q.Slots) && len(s.Places) == places && len(s.Counts) == counts
}

// pairwise combines two lists element by element. The longer one's tail is kept as it is.
func pairwise[E any](a, b []E, combine func(E, E) E) []E {
	if len(a) < len(b) {
		a, b = b, a
	}
	if len(b) == 0 {
		return a
	}
	combined := append([]E(nil), a...)
	for i := range b {
		combined[i] = combine(a[i], b[i])
	}
	return combined
}
