package refinement

import (
	"slices"

	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Round is a query as one member answered it. Go's messages leave out what their
// receiver already knows, and the model's do not, so this keeps that too.
// The zero value is for a member that has answered nothing in its view.
type Round struct {
	query rounds.Query
	// previous is the pairs of the round before, to which the outcome's bits refer.
	previous []rounds.Pair
	// news is the latest. An outcome carries it only if it has changed.
	news *rounds.News
}

// Answered must be called just after each answer that a member gives. It returns
// the round that follows the member's last.
func (m *Mapping) Answered(member *rounds.Member, last Round, query rounds.Query, answer rounds.Summary) Round {
	if witness := answer.Scan.Witness; witness.Knowers > 0 && !answer.Scan.Torn && m.scans[witness.Digest] == nil {
		m.scans[witness.Digest] = claims(member.Record().Lanes()[query.Lane], query.Range)
	}
	return Round{query: query, previous: last.query.Pairs, news: member.News()}
}

// Query is a round's [task, outcome].
func (m *Mapping) Query(round Round) value.Value {
	return value.Record(value.Fields{
		"task":    m.task(round.query, value.Set()),
		"outcome": m.outcome(round.query.Outcome, round.previous, round.news),
	})
}

// task is Task(kind, slots), with its pairs and suspects.
func (m *Mapping) task(query rounds.Query, suspects value.Value) value.Value {
	return value.Record(value.Fields{
		"kind": value.String(query.Kind.String()), "slots": slotsAsked(query), "pairs": m.pairs(query.Pairs), "suspects": suspects,
	})
}

func slotsAsked(query rounds.Query) value.Value {
	switch query.Kind {
	case rounds.Scan, rounds.List:
		return Slots(query.Range)
	case rounds.Ask:
		return slotsOf(query.Pairs)
	default:
		return value.SetOf(query.Slots, value.Int)
	}
}

// outcome has the fields of NoOutcome.
func (m *Mapping) outcome(outcome rounds.Outcome, asked []rounds.Pair, latest *rounds.News) value.Value {
	var found finding.Set
	if outcome.News != nil {
		found = outcome.News.Findings
	}
	return value.Record(value.Fields{
		"clean":        value.Bool(outcome.Clean),
		"vouched":      m.pairs(where(asked, outcome.Vouched.Get)),
		"found":        m.findings(found),
		"acknowledged": Slots(found.Acknowledged.Slots[rounds.Log]...),
		"settled":      value.Bool(outcome.Settled),
		"through":      mark(outcome.Through),
		"doubts":       when(outcome.Settled, doubts(latest), value.Set()),
	})
}

// Summary is Answer(...) to a round's query, or the Combine of several.
func (m *Mapping) Summary(round Round, summary rounds.Summary) value.Value {
	query := round.query
	var groups []value.Value
	for i, slot := range query.Slots {
		groups = append(groups, m.statements("", slot, summary.Groups[i])...)
	}
	answer := value.Fields{
		"reached":      mark(summary.Progress.Reached),
		"sound":        mark(summary.Progress.Sound),
		"findings":     m.findings(summary.Findings),
		"acknowledged": Slots(summary.Findings.Acknowledged.Slots[rounds.Log]...),
		"scan":         None,
		"listing":      m.pairs(summary.Listing.Pairs),
		"answers":      None,
		"groups":       value.Set(groups...),
	}
	if query.Kind == rounds.Scan {
		answer["scan"] = m.scan(summary.Scan)
	}
	if query.Kind == rounds.Ask {
		answer["answers"] = m.answers(query.Pairs, summary)
	}
	return value.Record(answer)
}

// scan is ScanAnswer. A torn member's digest covers only the claims that it heard
// first, and the root reads neither that nor the bits: it is as good as mixed.
func (m *Mapping) scan(scan rounds.ScanSummary) value.Value {
	mixed := scan.Witness.Mixed || scan.Torn
	var digests []value.Value
	var held []rounds.Pair
	if !mixed && scan.Witness.Knowers > 0 {
		held = m.scans[scan.Witness.Digest]
		digests = append(digests, m.pairs(held))
	}
	values := slices.DeleteFunc(slices.Clone(held), func(pair rounds.Pair) bool { return pair.Claim.Empty })
	return value.Record(value.Fields{
		"witness": value.Record(value.Fields{"mixed": value.Bool(mixed), "digests": value.Set(digests...)}),
		"values":  value.Int(scan.Values),
		"vouched": slotsOf(where(values, scan.Vouched.Get)),
		"torn":    value.Bool(scan.Torn),
	})
}

// answers is AskAnswer.
func (m *Mapping) answers(asked []rounds.Pair, summary rounds.Summary) value.Value {
	those := func(holds func(i int) bool) value.Value { return m.pairs(where(asked, holds)) }
	answers := summary.Answers
	return value.Record(value.Fields{
		"known":   those(func(i int) bool { return answers[i].Knowers > 0 }),
		"shared":  those(func(i int) bool { return answers[i].Knowers == rounds.Several }),
		"dissent": those(func(i int) bool { return answers[i].Dissent }),
		"torn":    those(func(i int) bool { return answers[i].Torn }),
		"vouched": those(func(i int) bool { return answers[i].Vouched }),
		"lost":    value.Bool(summary.Completeness.Doubtful.Set),
	})
}

func slotsOf(pairs []rounds.Pair) value.Value {
	return value.SetOf(pairs, func(pair rounds.Pair) value.Value { return value.Int(pair.Slot) })
}
