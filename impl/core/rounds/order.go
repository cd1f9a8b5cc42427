package rounds

import (
	"cmp"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// What clients were told. The paper leaves this to future work.
//
// The log gives each operation a position, so real-time order needs no search: at
// no slot may the latest start follow the earliest end at a higher position. Those
// are a maximum and a minimum, and an Order folds them up the tree, a page of slots at a
// time. It raises nothing. The slots that it suspects go to an Examine, in examine.go.
//
// A stale operation is found at its own slot. The one that shows it to be stale may be
// reported later, so a new end makes dirty again the lower slots that started after it.

// Timing is what some members' clients did at one slot.
type Timing struct {
	Slot uint64
	// End is the earliest of any operation. Read and Ack are the latest starts of each.
	End, Read, Ack record.Time
	// Suspect asks for an Examine, whatever the times.
	Suspect bool
}

// Combine gives the timing for the members of both.
func (t Timing) Combine(other Timing) Timing {
	return Timing{t.Slot, t.End.Earliest(other.End), max(t.Read, other.Read), max(t.Ack, other.Ack), t.Suspect || other.Suspect}
}

// Timetable is the answer to an Order: the lowest page of the slots in the range that
// have operations. The zero value is the identity.
type Timetable struct {
	Page uint32
	Rows []Timing
	// Beyond is the earliest end above the rows, and Before the latest start below the range.
	Beyond, Before record.Time
	// Fresh is the earliest end in the range that has yet to be set against Before.
	Fresh record.Time
}

// Combine gives the timetable for the members of both.
func (t Timetable) Combine(other Timetable) Timetable {
	both := Timetable{
		Page: max(t.Page, other.Page), Beyond: t.Beyond.Earliest(other.Beyond), Before: max(t.Before, other.Before), Fresh: t.Fresh.Earliest(other.Fresh),
		Rows: finding.Union(t.Rows, other.Rows, func(a, b Timing) int { return cmp.Compare(a.Slot, b.Slot) }, Timing.Combine),
	}
	end := min(len(both.Rows), int(both.Page))
	for _, cut := range both.Rows[end:] {
		both.Beyond = both.Beyond.Earliest(cut.End)
	}
	both.Rows = both.Rows[:end]
	return both
}

// part is how much of the range that was asked for the timetable speaks of.
func (t *Timetable) part(r slots.Range) slots.Range {
	if len(t.Rows) > 0 && len(t.Rows) >= int(t.Page) {
		r.Hi = t.Rows[len(t.Rows)-1].Slot
	}
	return r
}

// suspects lists the slots to be examined, in order. A read is set against the ends
// above its slot, and an ack against those at its slot too.
func (t *Timetable) suspects(skew time.Duration) (suspects []uint64) {
	above := t.Beyond
	for _, row := range slices.Backward(t.Rows) {
		from := above.Earliest(row.End)
		if row.Suspect || above.Precedes(row.Read, skew) || from.Precedes(row.Ack, skew) {
			suspects = append(suspects, row.Slot)
		}
		above = from
	}
	slices.Reverse(suspects)
	return suspects
}

// order answers an Order, and hands the range over to the root. If the clocks are
// apart, the member judges its own times, and lists only what it suspects.
func (m *Member) order(q *Query) Timetable {
	m.record.Clients.Dirty.Remove(q.Range)
	m.view.overtaken.below = min(m.view.overtaken.below, q.Range.Lo)
	forgotten := q.Outcome.Forgotten[Clients]
	if !m.config.OwnClocks {
		return m.timetable(q.Range, q.Page, forgotten, nil)
	}
	var space [512]Timing
	own := Timetable{Page: q.Page}
	for rest, left := q.Range, true; left && len(own.Rows) < int(q.Page); {
		table := m.timetable(rest, q.Page, forgotten, space[:0])
		suspects := table.suspects(m.config.Skew)
		m.overtake(rest.Lo, table.Fresh)
		m.unsettle(suspects, table.Fresh)
		for _, slot := range suspects {
			own.Rows = append(own.Rows, Timing{Slot: slot, Suspect: true})
		}
		rest, left = rest.Above(slots.At(table.part(rest).Hi))
	}
	return Timetable{}.Combine(own)
}

// timetable is the member's own. An end at a slot that some member has forgotten is not fresh: that slot expires.
func (m *Member) timetable(r slots.Range, page uint32, forgotten slots.Mark, space []Timing) Timetable {
	table, timeline := Timetable{Page: page, Rows: space}, &m.record.Timeline
	excused, disputed := m.excusedStarts(), m.disputed()
	for served := range timeline.Within(r) {
		slot := served.Slot()
		row := Timing{Slot: slot, End: served.End()}
		if !excused.Contains(slot) {
			row.Read, row.Ack = served.Starts()
		}
		row.Suspect = !m.findings.IsAcknowledged(Clients, slot) && (m.view.doubts[Clients].Contains(slot) || !m.backs(served, disputed))
		if served.IsFresh() && !forgotten.Reaches(slot) {
			table.Fresh = table.Fresh.Earliest(row.End)
		}
		served.SetFresh(served.IsFresh() && !m.config.OwnClocks)
		if table.Rows = append(table.Rows, row); len(table.Rows) == int(page) {
			break
		}
	}
	if above, some := slots.All.Above(slots.At(table.part(r).Hi)); some {
		table.Beyond = timeline.Over(above).End
	}
	if r.Lo > 0 {
		table.Before = m.latestStart(excused, slots.Range{Hi: r.Lo - 1})
	}
	table.Before = max(table.Before, m.account.clients.evicted)
	return table
}

// backs reports whether the member's own log holds the value of each ack at a slot, and nothing else.
// Durability then follows from agreement, so in a healthy cluster no digest of an ack travels.
func (m *Member) backs(served record.Served, disputed *slots.Set) bool {
	slot, log := served.Slot(), &m.record.Log
	if !served.HasAck() {
		return true
	}
	entry := log.First(slot)
	return entry != nil && served.AcksOnly(&entry.Digest) && !log.Torn(slots.One(slot)) && !disputed.Contains(slot)
}

// disputed is the slots of the log at which the members are known to differ, or may.
func (m *Member) disputed() *slots.Set {
	return slots.SetOf(m.findings.Violated(Log).Ranges(), m.findings.Acknowledged.Slots[Log])
}

// excusedStarts is the slots whose starts can prove nothing new. One wild clock would otherwise cause a search in every round.
func (m *Member) excusedStarts() *slots.Set {
	return slots.SetOf(m.findings.Where(func(kind spec.Kind) bool { return kind == spec.Stale }).Ranges(), m.findings.Acknowledged.Slots[Clients])
}

func (m *Member) latestStart(excused *slots.Set, r slots.Range) (latest record.Time) {
	for open := range excused.Outside(r) {
		latest = max(latest, m.record.Timeline.Over(open).Start)
	}
	return latest
}

// Ordered is what the root made of an Order.
type Ordered struct {
	// Through is the end of the part that was judged. Nothing is wrong there but at the Pending slots, which are examined next.
	Through slots.Mark
	Pending []uint64
	// Overtaking, if it is not zero, is a fresh end that may precede a start at one of those, or below the range.
	Overtaking record.Time
}

func (a *Auditor) pushOrder(r slots.Range) {
	a.push(Query{Kind: Order, Lane: Clients, Range: r, Page: a.config.Page})
}

func (a *Auditor) judgeOrder(q *Query, table *Timetable) {
	ordered := Ordered{Through: slots.At(table.part(q.Range).Hi), Pending: table.suspects(a.config.Skew)}
	if rest, some := q.Range.Above(ordered.Through); some {
		a.pushOrder(rest)
	}
	overtakes := table.Fresh.Precedes(table.Before, a.config.Skew)
	if overtakes || len(ordered.Pending) > 0 {
		ordered.Overtaking = table.Fresh
	}
	if overtakes {
		// No certificate may follow until the members have heard, and made those slots dirty.
		a.push(Query{Kind: Poll})
	}
	if a.outcome.Ordered = ordered; len(ordered.Pending) > 0 {
		a.push(Query{Kind: Examine, Lane: Clients, Slots: ordered.Pending})
	}
}

// learnOrder marks what was judged as compared. A slot that is dirty again holds something that the Order did not see.
func (m *Member) learnOrder(asked slots.Range, outcome *Outcome) {
	lane, ordered := &m.record.Clients, &outcome.Ordered
	m.overtake(asked.Lo, ordered.Overtaking)
	m.unsettle(ordered.Pending, ordered.Overtaking)
	if !ordered.Through.Reaches(asked.Lo) {
		return
	}
	// An end stays fresh until its own page is judged: if its row was cut, the starts just below have yet to be set against it.
	for clean := range lane.Dirty.Outside(slots.Range{Lo: asked.Lo, Hi: ordered.Through.Slot}) {
		for served := range m.record.Timeline.Within(clean) {
			served.SetFresh(false)
		}
	}
	judged, some := slots.Range{Lo: asked.Lo, Hi: ordered.Through.Slot}.Above(outcome.Forgotten[Clients])
	if !some || !m.view.whole {
		return
	}
	for clean := range lane.Dirty.Outside(judged) {
		for slot, entry := range lane.Within(clean) {
			entry.Answered = entry.Answered || !among(ordered.Pending, slot)
		}
	}
}

// unsettle takes back the answer about each suspect that started after a fresh end. It may
// be evicted before it is examined, and must then leave a trace.
func (m *Member) unsettle(suspects []uint64, end record.Time) {
	for _, slot := range suspects {
		if end.Precedes(m.record.Timeline.Over(slots.One(slot)).Start, m.config.Skew) {
			m.question(Clients, slot)
		}
	}
}

// overtaken says that each slot below one, if it started after an end, is still dirty.
// Without it every page of a long range would visit those slots again.
type overtaken struct {
	below uint64
	end   record.Time
}

// overtake takes in a new end at or above a slot. Each lower slot that started after it is
// compared again. If that slot has been evicted it cannot be, and the question expires.
func (m *Member) overtake(slot uint64, end record.Time) {
	lane, follows := &m.record.Clients, func(b record.Bounds) bool { return end.Precedes(b.Start, m.config.Skew) }
	if end == 0 {
		return
	}
	if follows(record.Bounds{Start: m.account.clients.evicted}) {
		m.trace(Clients, lane.Forgotten().Slot)
	}
	var from uint64
	if done := m.view.overtaken; done.end <= end {
		from = done.below
	}
	if slot <= from {
		return
	}
	m.view.overtaken = overtaken{slot, end}
	for open := range m.excusedStarts().Outside(slots.Range{Lo: from, Hi: slot - 1}) {
		for served := range m.record.Timeline.Where(open, follows) {
			lane.MarkDirty(slots.One(served.Slot()))
			m.question(Clients, served.Slot())
		}
	}
}
