package auditor

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/spec"
)

// unsettled is the rounds of observations in which some predicate is still open.
// A member that reports one later makes it dirty, and so it is evaluated again.
type unsettled struct {
	rounds slots.Set
	// trouble is the lowest round's that had any.
	trouble string
	at      uint64
}

func (u *unsettled) remove(r slots.Range) {
	u.rounds.Remove(r)
	if r.Contains(u.at) {
		u.trouble, u.at = "", 0
	}
}

func (u *unsettled) add(round uint64, trouble string) {
	u.rounds.Add(slots.One(round))
	if trouble != "" && (u.trouble == "" || round < u.at) {
		u.trouble, u.at = trouble, round
	}
}

func (u *unsettled) news() query.Unsettled {
	rounds, found := u.rounds.Hull()
	return query.Unsettled{Any: found, Rounds: rounds, Trouble: u.trouble, At: u.at}
}

// ForgetRounds drops what is kept about observations that have left retention.
func (m *Machine) ForgetRounds(through slots.Mark) {
	if gone := (slots.Range{Hi: through.Slot}); through.Set && m.unsettled.rounds.Overlaps(gone) {
		m.unsettled.remove(gone)
		m.pace.wanted = true
	}
}

func (m *Machine) pushEvaluate(r slots.Range) {
	m.push(query.Query{Kind: query.Evaluate, Lane: query.Rounds, Range: r, Page: min(m.config.Page, query.MaxRows)})
}

func (m *Machine) judgeEvaluate(q query.Query, table query.Table) {
	var found finding.Set
	for _, row := range table.Rows {
		if m.findings.Acknowledged.Contains(row.Round) {
			continue
		}
		m.unsettled.remove(slots.One(row.Round))
		for _, predicate := range m.config.Circuit.Predicates {
			switch truth, trouble := m.config.Circuit.Evaluate(predicate, row, m.config.Size); {
			case truth == circuit.False:
				found = found.Combine(m.refute(predicate, row))
			case table.Forgotten.Reaches(row.Round):
				// A member that seems to be missing may have reported long ago.
			case truth == circuit.Open || row.Trouble != "":
				row.Complain(trouble)
				m.unsettled.add(row.Round, row.Trouble)
			}
		}
	}
	if last := len(table.Rows) - 1; last >= 0 && table.Full() && table.Rows[last].Round < q.Range.Hi {
		m.pushEvaluate(slots.Range{Lo: table.Rows[last].Round + 1, Hi: q.Range.Hi})
	}
	if !found.IsEmpty() {
		m.announce(found)
		m.pace.notBefore = 0
	}
}

// refute counts a violation, and returns it if it is low enough to be listed.
func (m *Machine) refute(predicate circuit.Predicate, row circuit.Row) finding.Set {
	key := finding.Key{Slot: row.Round, Kind: spec.Predicate, Predicate: predicate.Text}
	if m.countOnce(key); !m.findings.Admits(key) {
		return finding.Set{}
	}
	return finding.Set{Lowest: []finding.Finding{{Key: key, Readings: m.config.Circuit.Readings(predicate, row)}}}
}
