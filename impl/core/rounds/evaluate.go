package rounds

import (
	"cmp"
	"fmt"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// The user's predicates. A member's observations have a lane of their own, in
// which the slot is the number that the node gave to its round.

// MaxRows is how many slots of observations one Evaluate takes in.
const MaxRows = 64

// Table is the answer to an Evaluate: the lowest page of observed slots in the
// range, in order. A slot that is among the lowest of all is among the lowest at
// each member that has it, so every row is whole.
type Table struct {
	Page uint32
	Rows []circuit.Row
}

// Full reports whether the range may hold more rows than are listed.
func (t Table) Full() bool { return len(t.Rows) >= int(t.Page) }

// tabulate gives the lowest observations in a range, and hands the range over to the root.
func (m *Member) tabulate(r slots.Range, page uint32) Table {
	lane := &m.record.Observations
	lane.Dirty.Remove(r)
	table := Table{Page: page}
	for slot := range lane.Within(r) {
		if table.Full() {
			break
		}
		row := m.record.Row(slot)
		if row.Trouble != "" {
			row.Trouble = fmt.Sprintf("at %q, %s", m.name, row.Trouble)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// Combine gives the table for the members of both.
func (t Table) Combine(other Table) Table {
	page := max(t.Page, other.Page)
	rows := finding.Union(t.Rows, other.Rows, func(a, b circuit.Row) int { return cmp.Compare(a.Slot, b.Slot) }, circuit.Row.Combine)
	return Table{page, rows[:min(int(page), len(rows))]}
}

// Undetermined is the observations of which a predicate is neither true nor false.
type Undetermined struct {
	// Slots holds them all, if there are Any.
	Any   bool
	Slots slots.Range
	// Trouble, if set, is a cause other than a missing report, at the slot At.
	Trouble string
	At      uint64
}

// undetermined is the auditor's exact account of them. A member that reports one
// later makes it dirty, and so it is evaluated again.
type undetermined struct {
	slots slots.Set
	// trouble is the lowest slot's that had any.
	trouble string
	at      uint64
}

func (u *undetermined) remove(r slots.Range) {
	if u.slots.Remove(r); r.Contains(u.at) {
		u.trouble, u.at = "", 0
	}
}

func (u *undetermined) add(slot uint64, trouble string) {
	if u.slots.Add(slots.One(slot)); trouble != "" && (u.trouble == "" || slot < u.at) {
		u.trouble, u.at = trouble, slot
	}
}

func (u *undetermined) news() Undetermined {
	hull, found := u.slots.Hull()
	return Undetermined{found, hull, u.trouble, u.at}
}

// Undetermined lists those rounds. Like the next, it is for the refinement mapping.
func (a *Auditor) Undetermined() []slots.Range { return a.undetermined.slots.Ranges() }

// ObservationsInView returns the member's copy of them, and the highest round that it held when its view began.
func (m *Member) ObservationsInView() (doubts []slots.Range, backlog slots.Mark) {
	return m.view.doubts[Observations].Ranges(), m.view.backlog[Observations]
}

func (a *Auditor) pushEvaluate(r slots.Range) {
	a.push(Query{Kind: Evaluate, Lane: Observations, Range: r, Page: min(a.config.Page, MaxRows)})
}

func (a *Auditor) judgeEvaluate(q *Query, table Table, forgotten slots.Mark) {
	var found finding.Set
	for _, row := range table.Rows {
		if a.findings.IsAcknowledged(Observations, row.Slot) {
			continue
		}
		a.undetermined.remove(slots.One(row.Slot))
		determined := true
		for _, predicate := range a.config.Circuit.Predicates {
			switch truth, trouble := a.config.Circuit.Evaluate(predicate, row, a.size); {
			case truth == circuit.False:
				found = found.Combine(a.refute(predicate, row))
			case truth == circuit.True && row.Trouble == "":
			case forgotten.Reaches(row.Slot):
				// A member that seems to be missing may have reported long ago. The slot expires.
				determined = false
			default:
				row.Complain(trouble)
				a.undetermined.add(row.Slot, row.Trouble)
				determined = false
			}
		}
		a.outcome.Doubts = append(a.outcome.Doubts, Doubt{row.Slot, determined})
	}
	if last := len(table.Rows) - 1; last >= 0 && table.Full() && table.Rows[last].Slot < q.Range.Hi {
		a.pushEvaluate(slots.Range{Lo: table.Rows[last].Slot + 1, Hi: q.Range.Hi})
	}
	if !found.IsEmpty() {
		a.announce(found)
	}
}

// refute counts a violation, and returns it, with its evidence if it is low enough to be listed.
func (a *Auditor) refute(predicate circuit.Predicate, row circuit.Row) finding.Set {
	key := finding.Key{Slot: row.Slot, Kind: spec.Predicate, Predicate: predicate.Text}
	if a.countOnce(key); !a.findings.Admits(key) {
		return finding.Unlist([]finding.Key{key})
	}
	return finding.Set{Lowest: []finding.Finding{{Key: key, Readings: a.config.Circuit.Readings(predicate, row)}}}
}
