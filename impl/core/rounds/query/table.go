package query

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// MaxRows is how many rounds of observations one Evaluate takes in.
const MaxRows = 64

// Table is the answer to an Evaluate: the lowest page of observed rounds in the
// range, in order. A round that is among the lowest of all is among the lowest at
// each member that has it, so every row is whole.
type Table struct {
	Page uint32
	Rows []circuit.Row
	// Forgotten is the highest round that some member has let go of.
	Forgotten slots.Mark
}

// Combine gives the table for the members of both.
func (t Table) Combine(other Table) Table {
	page := max(t.Page, other.Page)
	rows := finding.Union(t.Rows, other.Rows, func(a, b circuit.Row) int { return cmp.Compare(a.Round, b.Round) }, circuit.Row.Combine)
	return Table{page, rows[:min(int(page), len(rows))], t.Forgotten.Max(other.Forgotten)}
}

// Full reports whether the range may hold more rounds than are listed.
func (t Table) Full() bool { return len(t.Rows) >= int(t.Page) }

// Unsettled is the rounds in which a predicate is neither true nor false.
type Unsettled struct {
	// Rounds holds them all, if there are Any.
	Any    bool
	Rounds slots.Range
	// Trouble, if set, is a cause other than a missing report, in round At.
	Trouble string
	At      uint64
}
