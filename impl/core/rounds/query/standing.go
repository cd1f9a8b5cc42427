package query

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// MaxRoll is how many names a roll keeps, so that its size is bounded in any cluster.
const MaxRoll = 16

// Roll counts some members, and names the first MaxRoll of them in order.
type Roll struct {
	Count uint32
	Names []string
}

// RollOf is a roll of one member, or of none.
func RollOf(name string, included bool) Roll {
	if !included {
		return Roll{}
	}
	return Roll{1, []string{name}}
}

// Combine joins two rolls that have no member in common.
func (r Roll) Combine(other Roll) Roll {
	names := finding.Union(r.Names, other.Names, strings.Compare, nil)
	return Roll{r.Count + other.Count, names[:min(len(names), MaxRoll)]}
}

// String gives the quoted names, and says how many more there are.
func (r Roll) String() string {
	quoted := make([]string, len(r.Names))
	for i, name := range r.Names {
		quoted[i] = strconv.Quote(name)
	}
	text := strings.Join(quoted, ", ")
	if more := int(r.Count) - len(r.Names); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

// Standing is the answer to a Survey: what is to be said about the members,
// as opposed to the slots. The zero value is the identity.
type Standing struct {
	// Reported: some member holds a decision, a state digest or an observation.
	Reported bool
	// Observed: some member holds an observation.
	Observed bool
	// Alone is the members that have not been compared with any other.
	Alone Roll
	// Stalled is those that have stopped deciding while others went on.
	Stalled Roll
	// Lossy is those that dropped facts, and whose records are not yet complete again.
	Lossy Roll
	// Expired is those that lately evicted slots that were not yet certified.
	Expired Roll
	Record  Completeness
}

// Combine gives the standing of the members of both.
func (s Standing) Combine(other Standing) Standing {
	return Standing{
		Reported: s.Reported || other.Reported,
		Observed: s.Observed || other.Observed,
		Alone:    s.Alone.Combine(other.Alone),
		Stalled:  s.Stalled.Combine(other.Stalled),
		Lossy:    s.Lossy.Combine(other.Lossy),
		Expired:  s.Expired.Combine(other.Expired),
		Record:   s.Record.Combine(other.Record),
	}
}

// IsZero reports whether the standing is the identity.
func (s Standing) IsZero() bool {
	return !s.Reported && !s.Observed && s.Alone.Count|s.Stalled.Count|s.Lossy.Count|s.Expired.Count == 0 && s.Record == Completeness{}
}
