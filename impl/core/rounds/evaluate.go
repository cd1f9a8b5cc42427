package rounds

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// The user's predicates. Each series of observations has a lane of its own, in
// which the slot is the number that the node gave to its round.

// MaxRows is how many slots of observations one Evaluate takes in.
const MaxRows = 64

// Table is the answer to an Evaluate: the lowest page of observed slots in the
// range, in order. A slot that is among the lowest of all is among the lowest at
// each member that has it, so every row is whole.
type Table struct {
	Page uint32
	Rows []circuit.Row
	// Passed is the round up to which no member will report any more. Only a final record has one.
	Passed slots.Mark
}

// Full reports whether the range may hold more rows than are listed.
func (t Table) Full() bool { return len(t.Rows) >= int(t.Page) }

// LaneNames has the name that users know each lane by, up to the last that is in use.
func (c *Config) LaneNames() []spec.Lane {
	names := slices.Clone(finding.Lanes[:])
	for _, part := range c.Circuit.Named {
		names = append(names, spec.LanePer(part.Per))
	}
	return names
}

// SeriesSet has a bit for each series.
type SeriesSet uint8

// Has reports whether a series is in the set.
func (s SeriesSet) Has(series circuit.Series) bool { return s>>series&1 != 0 }

func (m *Member) observed() (set SeriesSet) {
	for series := range circuit.SeriesCount {
		if m.record.Lanes()[record.LaneOfSeries(series)].Len() > 0 {
			set |= 1 << series
		}
	}
	return set
}

func (q *Query) series() circuit.Series {
	series, _ := q.Lane.Series()
	return series
}

// lost is the slot up to which a lane's open questions can no longer be answered, given what some member has
// evicted. A node that is compared with no other needs no other's rounds, so its new ones can wait.
func (m *Member) lost(id Lane, evicted slots.Mark) slots.Mark {
	series, observed := id.Series()
	if dirty := m.record.Lanes()[id].Dirty.First(); observed && dirty.Set && m.config.Circuit.In(series).IsLocal() {
		return evicted.Min(slots.Before(dirty.Slot))
	}
	return evicted
}

// tabulate gives the lowest observations in a range, and hands the range over to the root.
func (m *Member) tabulate(q *Query) Table {
	lane, table := m.record.Lanes()[record.LaneOfSeries(q.series())], Table{Page: q.Page}
	if lane.Dirty.Remove(q.Range); m.config.Final && !m.self.lossy {
		table.Passed = lane.High()
	}
	for slot := range lane.Within(q.Range) {
		if table.Full() {
			break
		}
		row := m.record.Row(q.series(), slot)
		if row.Trouble != "" {
			row.Trouble = fmt.Sprintf("at %q, %s", m.name, row.Trouble)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// Combine gives the table for the members of both.
func (t Table) Combine(other Table) Table {
	page, passed := max(t.Page, other.Page), t.Passed.Min(other.Passed)
	if t.Page == 0 || other.Page == 0 {
		passed = t.Passed.Max(other.Passed)
	}
	rows := finding.Union(t.Rows, other.Rows, func(a, b circuit.Row) int { return cmp.Compare(a.Slot, b.Slot) }, circuit.Row.Combine)
	return Table{page, rows[:min(int(page), len(rows))], passed}
}

// Undetermined is the observations of which a predicate is neither true nor false, in one series.
type Undetermined struct {
	Series circuit.Series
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

// undeterminedNews speaks of the first series that has a trouble, or else of the first with an open round.
func (a *Auditor) undeterminedNews() (news Undetermined) {
	for series := range circuit.SeriesCount {
		u := &a.undetermined[series]
		if hull, found := u.slots.Hull(); found && (!news.Any || news.Trouble == "" && u.trouble != "") {
			news = Undetermined{series, true, hull, u.trouble, u.at}
		}
	}
	return news
}

// Undetermined lists those rounds. Like the next, it is for the refinement mapping.
func (a *Auditor) Undetermined(series circuit.Series) []slots.Range {
	return a.undetermined[series].slots.Ranges()
}

// ObservationsInView returns the member's copy of them, and the highest round that it held when its view began.
func (m *Member) ObservationsInView(id Lane) (doubts []slots.Range, backlog slots.Mark) {
	return m.view.doubts[id].Ranges(), m.view.backlog[id]
}

func (a *Auditor) pushEvaluate(id Lane, r slots.Range) {
	a.push(Query{Kind: Evaluate, Lane: id, Range: r, Page: min(a.config.Page, MaxRows)})
}

// refutation is what was made of one round: the predicates that are false there, and whether none is open.
type refutation struct {
	row        circuit.Row
	predicates []circuit.Predicate
	determined bool
}

// judgeEvaluate leaves the rounds that are false to an Explain. The members hear nothing
// of those until then, so none takes one for answered before it knows of the violation.
func (a *Auditor) judgeEvaluate(q *Query, table Table, forgotten slots.Mark) {
	explain := task{query: Query{Kind: Explain, Lane: q.Lane}}
	for _, row := range table.Rows {
		if a.findings.IsAcknowledged(q.Lane, row.Slot) {
			continue
		}
		if judged := a.judgeRow(q.series(), row, a.silence(row.Slot, forgotten, table.Passed)); len(judged.predicates) > 0 {
			explain.query.Slots, explain.refuted = append(explain.query.Slots, row.Slot), append(explain.refuted, judged)
		} else {
			a.outcome.Doubts = append(a.outcome.Doubts, Doubt{row.Slot, judged.determined})
		}
	}
	if last := len(table.Rows) - 1; last >= 0 && table.Full() && table.Rows[last].Slot < q.Range.Hi {
		a.pushEvaluate(q.Lane, slots.Range{Lo: table.Rows[last].Slot + 1, Hi: q.Range.Hi})
	}
	if len(explain.refuted) > 0 {
		a.agenda = append(a.agenda, explain)
	}
}

func (a *Auditor) silence(round uint64, forgotten, passed slots.Mark) circuit.Silence {
	switch {
	case forgotten.Reaches(round):
		return circuit.Forgetful
	case !a.whole:
		return circuit.Unheard
	case passed.Reaches(round):
		return circuit.Lasting
	}
	return circuit.Tardy
}

func (a *Auditor) judgeRow(series circuit.Series, row circuit.Row, silence circuit.Silence) refutation {
	part, judged := a.config.Circuit.In(series), refutation{row: row, determined: true}
	a.undetermined[series].remove(slots.One(row.Slot))
	for _, predicate := range part.Predicates {
		switch truth, trouble := part.Judge(predicate, judged.row, a.size, silence); {
		case truth == circuit.False:
			judged.predicates = append(judged.predicates, predicate)
		case truth == circuit.True && row.Trouble == "":
		case silence == circuit.Forgetful:
			// A member that seems to be missing may have reported long ago. The slot expires.
			judged.determined = false
		default:
			row.Complain(trouble)
			a.undetermined[series].add(row.Slot, row.Trouble)
			judged.determined = false
		}
	}
	return judged
}

// judgeExplain announces the violations, with their evidence if they are low enough to be listed.
// What the members say now only illustrates them.
func (a *Auditor) judgeExplain(done *task, testimonies []circuit.Testimony) {
	var found finding.Set
	series := done.query.series()
	part := a.config.Circuit.In(series)
	for i, judged := range done.refuted {
		for _, predicate := range judged.predicates {
			key := finding.Key{Slot: judged.row.Slot, Kind: spec.Predicate, Predicate: predicate.Text, Series: series, Per: part.Per}
			if a.countOnce(key); a.findings.Admits(key) {
				found = found.Combine(finding.Set{Lowest: []finding.Finding{{Key: key, Readings: part.Readings(predicate, judged.row, testimonies[i])}}})
			} else {
				found = found.Combine(finding.Unlist([]finding.Key{key}))
			}
		}
		a.outcome.Doubts = append(a.outcome.Doubts, Doubt{judged.row.Slot, judged.determined})
	}
	a.announce(found)
}
