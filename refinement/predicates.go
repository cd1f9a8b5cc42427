package refinement

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Evaluation is the mapping for Predicates.tla, and has the records of Evaluation.tla.
type Evaluation struct {
	books Account
	// sort is the model's. All but "everyone" have rounds with a name.
	sort string
}

// NewEvaluation returns the mapping for a sort of predicate, and so many rounds of observations.
func NewEvaluation(m *Mapping, sort string, highest uint64) Evaluation {
	e := Evaluation{Account{Mapping: m}, sort}
	for slot := uint64(1); slot <= highest; slot++ {
		for _, leads := range []bool{false, true} {
			m.values[e.Observation(slot, leads).Digest()] = value.Bool(leads)
		}
	}
	return e
}

func (e Evaluation) series() circuit.Series {
	if e.sort == "everyone" {
		return 0
	}
	return 1
}

// Lane is Obs.
func (e Evaluation) Lane() rounds.Lane { return record.LaneOfSeries(e.series()) }

// Observation is a node's row, for a predicate whose only aggregate counts the leaders, or takes TRUE for 1.
func (e Evaluation) Observation(slot uint64, leads bool) circuit.Row {
	cell := circuit.OfTruth(circuit.Count, leads)
	if e.sort == "rising" {
		cell = circuit.OfRising(0, int64(cell.Number.Low))
	}
	return circuit.Row{Series: e.series(), Slot: slot, Cells: []circuit.Cell{cell}}
}

// Member is member[n].
func (e Evaluation) Member(member *rounds.Member) value.Value {
	doubts, backlog := member.ObservationsInView(e.Lane())
	remnants := member.Record().Remnants()
	return value.Record(value.Fields{
		"lanes":    observations(e.books.lane(member.Record().Lanes()[e.Lane()], member.Memory().Closed[e.Lane()])),
		"findings": e.findings(member.Findings()),
		"remnant":  value.Bool(len(remnants) > 0 && remnants[0].Cell.Number.Low == 1),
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
		"undetermined": Slots(auditor.Undetermined(e.series())...),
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
		"forgotten": mark(summary.Progress.Forgotten[e.Lane()]),
		"backlog":   value.Bool(summary.Progress.Backlog),
	})
}

func (Evaluation) task(query rounds.Query) value.Value {
	var explained []slots.Range
	for _, slot := range query.Slots {
		explained = append(explained, slots.One(slot))
	}
	return value.Record(value.Fields{
		"kind": value.String(query.Kind.String()), "slots": when(query.Kind == rounds.Evaluate, Slots(query.Range), Slots(explained...)),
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
		"forgotten": mark(outcome.Forgotten[e.Lane()]),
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

func (e Evaluation) findings(set finding.Set) value.Value {
	return observations(laneFindings(set, e.Lane()))
}

// observations is PerLane(v), where that is the only lane.
func observations(v value.Value) value.Value { return value.Record(value.Fields{"observations": v}) }
