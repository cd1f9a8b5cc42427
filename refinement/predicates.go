package refinement

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Evaluation is the mapping for Predicates.tla, and has the records of Evaluation.tla.
type Evaluation struct{ books Account }

// NewEvaluation returns the mapping for so many rounds of observations.
func NewEvaluation(m *Mapping, highest uint64) Evaluation {
	for slot := uint64(1); slot <= highest; slot++ {
		for _, leads := range []bool{false, true} {
			m.values[Observation(slot, leads).Digest()] = value.Bool(leads)
		}
	}
	return Evaluation{Account{Mapping: m}}
}

// Observation is a node's row, for a predicate whose only aggregate counts the leaders.
func Observation(slot uint64, leads bool) circuit.Row {
	return circuit.Row{Slot: slot, Cells: []circuit.Cell{circuit.OfTruth(circuit.Count, leads)}}
}

// Member is member[n].
func (e Evaluation) Member(member *rounds.Member) value.Value {
	doubts, backlog := member.ObservationsInView()
	return value.Record(value.Fields{
		"lanes":    observations(e.books.lane(&member.Record().Observations, member.Memory().Closed[rounds.Observations])),
		"findings": e.findings(member.Findings()),
		"view":     value.Record(value.Fields{"doubts": Slots(doubts...), "backlog": mark(backlog), "news": verdictNews(member.News())}),
	})
}

// Auditor is auditor[n].
func (e Evaluation) Auditor(auditor *rounds.Auditor) value.Value {
	if auditor == nil {
		return None
	}
	var agenda []value.Value
	for _, query := range auditor.Agenda() {
		agenda = append(agenda, e.task(query))
	}
	return value.Record(value.Fields{
		"agenda":       value.Tuple(agenda...),
		"findings":     e.findings(auditor.Findings()),
		"undetermined": Slots(auditor.Undetermined()...),
		"outcome":      e.outcome(auditor.Outcome(), auditor.News()),
	})
}

// Query is a round's [task, outcome].
func (e Evaluation) Query(round Round) value.Value {
	return value.Record(value.Fields{"task": e.task(round.query), "outcome": e.outcome(round.query.Outcome, round.news)})
}

// Summary is Answer(m, task), or the Combine of several.
func (e Evaluation) Summary(summary rounds.Summary) value.Value {
	table := map[value.Value]value.Value{}
	for _, row := range summary.Table.Rows {
		var count circuit.Cell
		if len(row.Cells) > 0 {
			count = row.Cells[0]
		}
		table[value.Int(row.Slot)] = value.Record(value.Fields{
			"members": value.Int(count.Members), "leaders": value.Int(count.Number.Low), "trouble": value.Bool(row.Trouble != ""),
		})
	}
	return value.Record(value.Fields{
		"table":     value.Function(table),
		"findings":  e.findings(summary.Findings),
		"forgotten": mark(summary.Progress.Forgotten[rounds.Observations]),
		"backlog":   value.Bool(summary.Progress.Backlog),
	})
}

func (Evaluation) task(query rounds.Query) value.Value {
	return value.Record(value.Fields{
		"kind": value.String(query.Kind.String()), "slots": when(query.Kind == rounds.Evaluate, Slots(query.Range), value.Set()),
	})
}

// outcome has the fields of NoOutcome. In Go it carries the news only if that has changed.
func (e Evaluation) outcome(outcome rounds.Outcome, latest *rounds.News) value.Value {
	var found finding.Set
	if outcome.News != nil {
		found = outcome.News.Findings
	}
	changed := map[bool][]slots.Range{}
	for _, doubt := range outcome.Doubts {
		changed[doubt.Lifted] = append(changed[doubt.Lifted], slots.One(doubt.Slot))
	}
	return value.Record(value.Fields{
		"lifted":    Slots(changed[true]...),
		"doubted":   Slots(changed[false]...),
		"found":     e.findings(found),
		"forgotten": mark(outcome.Forgotten[rounds.Observations]),
		"settled":   value.Bool(outcome.Settled),
		"news":      verdictNews(latest),
	})
}

// verdictNews has the fields of NoNews.
func verdictNews(news *rounds.News) value.Value {
	return value.Record(value.Fields{
		"caughtUp": value.Bool(news.CaughtUp), "undetermined": when(news.Undetermined.Any, Slots(news.Undetermined.Slots), value.Set()),
	})
}

func (Evaluation) findings(set finding.Set) value.Value {
	const id = rounds.Observations
	return observations(value.Record(value.Fields{
		"violated":     Slots(set.Violated(id).Ranges()...),
		"acknowledged": Slots(set.Acknowledged.Slots[id]...),
		"expired":      mark(set.Expired[id].Last),
		"relapse":      value.Int(set.Expired[id].Relapse),
		"excused":      mark(set.Acknowledged.Expired[id]),
		"relapses":     value.Int(set.Acknowledged.Relapses[id]),
	}))
}

// observations is PerLane(v), where that is the only lane.
func observations(v value.Value) value.Value { return value.Record(value.Fields{"observations": v}) }
