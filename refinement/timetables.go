package refinement

import (
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement/value"
)

// Summary is a round's total.
func (s *Service) Summary(round *Begun, summary *rounds.Summary) value.Value {
	return value.Record(value.Fields{"forgotten": s.forgotten(summary.Progress.Forgotten), "part": s.part(&round.Item.task.Query, summary)})
}

// part is that of Reply(m, query), or of the Combine of several.
func (s *Service) part(query *rounds.Query, summary *rounds.Summary) value.Value {
	switch query.Kind {
	case rounds.Order:
		return timetable(summary.Timetable)
	case rounds.Examine:
		cases := map[value.Value]value.Value{}
		for i, slot := range query.Slots {
			cases[value.Int(slot)] = s.testimony(summary.Cases[i])
		}
		return value.Function(cases)
	case rounds.Collect:
		return value.SetOf(summary.Refusals.Values, s.name)
	case rounds.Weigh:
		return s.weights(query.Values, summary.Weights)
	case rounds.Scan:
		return s.scan(&summary.Scan)
	case rounds.List:
		return s.valuesOf(summary.Listing.Pairs, nil)
	case rounds.Ask:
		return s.answer(query, summary)
	case rounds.Survey:
		return s.Findings(summary.Findings)
	default:
		return None
	}
}

// timetable has the fields of NoTimetable.
func timetable(table rounds.Timetable) value.Value {
	rows := map[value.Value]value.Value{}
	for _, row := range table.Rows {
		rows[value.Int(row.Slot)] = value.Record(value.Fields{
			"end": value.Int(row.End), "read": value.Int(row.Read), "ack": value.Int(row.Ack), "suspect": value.Bool(row.Suspect),
		})
	}
	return value.Record(value.Fields{
		"rows": value.Function(rows), "beyond": value.Int(table.Beyond), "before": value.Int(table.Before), "fresh": value.Int(table.Fresh),
	})
}

// testimony is Testify(m, slot).
func (s *Service) testimony(c rounds.Case) value.Value {
	claims := map[bool][]value.Value{}
	for _, group := range c.Claims {
		claim := group.Claim
		claims[claim.Told] = append(claims[claim.Told], s.books.claim(record.Claim{Digest: claim.Digest, Empty: claim.Empty}))
	}
	return value.Record(value.Fields{
		"held": value.Set(claims[false]...),
		"told": value.Set(claims[true]...),
		"operations": value.SetOf(c.Operations, func(operation record.Operation) value.Value {
			rank, _ := s.books.roster.Rank(operation.Node)
			return s.operation(rank, operation)
		}),
		"lossy": value.Bool(c.Lossy),
	})
}

// weights is Weights(m, values).
func (s *Service) weights(values []digest.Digest, counts []rounds.Attempts) value.Value {
	weights := map[value.Value]value.Value{}
	for i, sum := range values {
		weights[s.name(sum)] = attempts(counts[i])
	}
	return value.Function(weights)
}

// scan is ScanAnswer. A torn slot counts as mixed.
func (s *Service) scan(scan *rounds.ScanSummary) value.Value {
	mixed := scan.Witness.Mixed || scan.Torn
	digests := when(mixed || scan.Witness.Knowers == 0, value.Set(), value.Set(s.witnesses[scan.Witness.Digest]))
	valued := !mixed && scan.Values > 0
	return value.Record(value.Fields{
		"knowers": value.Int(int(scan.Witness.Knowers)),
		"witness": value.Record(value.Fields{"mixed": value.Bool(mixed), "digests": digests}),
		"vouched": value.Bool(valued && scan.Vouched.Get(0)),
		"refused": value.Bool(valued && scan.Unsure),
	})
}

// answer is AskAnswer. The pairs are all of one slot.
func (s *Service) answer(query *rounds.Query, summary *rounds.Summary) value.Value {
	var all rounds.Answer
	var values []digest.Digest
	var counts []rounds.Attempts
	for i, answer := range summary.Answers {
		if all = all.Combine(answer); query.Lane == rounds.Log {
			values, counts = append(values, query.Pairs[i].Claim.Digest), append(counts, answer.Attempts)
		}
	}
	return value.Record(value.Fields{
		"knowers":  value.Int(int(summary.Answers[0].Knowers)),
		"dissent":  value.Bool(all.Dissent),
		"torn":     value.Bool(all.Torn),
		"vouched":  value.SetOf(where(values, func(i int) bool { return summary.Answers[i].Vouched }), s.name),
		"evicted":  value.SetOf(where(values, func(i int) bool { return summary.Answers[i].Evicted }), s.name),
		"attempts": s.weights(values, counts),
		"doubtful": s.capped(summary.Completeness.Doubtful),
	})
}
