package refinement

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Auditor is auditor[n]. judged is the query that it concluded last, which its outcome is about.
func (a Account) Auditor(auditor *rounds.Auditor, judged rounds.Query) value.Value {
	if auditor == nil {
		return None
	}
	var agenda []value.Value
	for _, query := range auditor.Agenda() {
		agenda = append(agenda, a.task(query))
	}
	return value.Record(value.Fields{
		"agenda":   value.Tuple(agenda...),
		"findings": a.findings(auditor.Findings()),
		"doubts":   Slots(auditor.Doubts()...),
		"outcome":  a.outcome(auditor.Outcome(), judged),
	})
}

// Query is a round's [task, outcome]. judged is the query before it.
func (a Account) Query(query, judged rounds.Query) value.Value {
	return value.Record(value.Fields{"task": a.task(query), "outcome": a.outcome(query.Outcome, judged)})
}

// task is Task(kind, lane, slots), with its pairs.
func (a Account) task(query rounds.Query) value.Value {
	return value.Record(value.Fields{
		"kind": value.String(query.Kind.String()), "lane": value.String(laneNames[query.Lane]),
		"slots": slotsAsked(query), "pairs": a.pairs(query.Pairs),
	})
}

// outcome has the fields of NoOutcome.
func (a Account) outcome(outcome rounds.Outcome, judged rounds.Query) value.Value {
	var found finding.Set
	if outcome.News != nil {
		found = outcome.News.Findings
	}
	doubts := func(lifted bool) value.Value {
		changes := where(outcome.Doubts, func(i int) bool { return outcome.Doubts[i].Lifted == lifted })
		return value.SetOf(changes, func(change rounds.Doubt) value.Value { return value.Int(change.Slot) })
	}
	covered, alike := slices.Concat(outcome.Covered, span(outcome.Cover, judged.Range)), []slots.Range(nil)
	if outcome.Cover.Scattered {
		covered, alike = alike, covered
	}
	asked := outcome.Asked
	return value.Record(value.Fields{
		"lane":      value.String(laneNames[judged.Lane]),
		"clean":     value.Bool(outcome.Clean),
		"shared":    value.Bool(outcome.Scanned.Share > record.Alone),
		"withheld":  withheld(outcome.Withheld),
		"agreed":    slotsOf(where(judged.Pairs, func(i int) bool { return asked[i].Share > record.Alone && !asked[i].Open })),
		"open":      slotsOf(where(judged.Pairs, func(i int) bool { return asked[i].Open })),
		"vouched":   a.pairs(where(judged.Pairs, outcome.Vouched.Get)),
		"lifted":    doubts(true),
		"doubted":   doubts(false),
		"covered":   Slots(covered...),
		"alike":     Slots(alike...),
		"found":     a.findings(found),
		"forgotten": a.perLane(func(id rounds.Lane) value.Value { return mark(outcome.Forgotten[id]) }),
		"settled":   value.Bool(outcome.Settled),
		"passed":    mark(outcome.Passed),
	})
}

// Summary is Answer(...) to a query, or the Combine of several.
func (a Account) Summary(query rounds.Query, summary rounds.Summary) value.Value {
	// The model has a mark beside the answers, in place of the bit that Queries.tla has among them.
	doubtful := summary.Completeness.Doubtful.Min(slots.At(a.Slots))
	summary.Completeness = rounds.Completeness{}
	listing := value.Fields{"pairs": a.pairs(summary.Listing.Pairs), "holes": Slots(summary.Listing.Holes...)}
	return value.Record(value.Fields{
		"reached":   mark(summary.Progress.Reached),
		"forgotten": a.perLane(func(id rounds.Lane) value.Value { return mark(summary.Progress.Forgotten[id]) }),
		"findings":  a.findings(summary.Findings),
		"scan":      when(query.Kind == rounds.Scan, a.scanAnswer(query.Range, summary.Scan), None),
		"listing":   when(query.Kind == rounds.List, value.Record(listing), None),
		"answers":   when(query.Kind == rounds.Ask, a.answers(query.Pairs, summary), None),
		"doubtful":  mark(doubtful),
	})
}

// scanAnswer is ScanAnswer.
func (a Account) scanAnswer(scanned slots.Range, scan rounds.ScanSummary) value.Value {
	covered := span(scan.Cover, scanned)
	return value.Record(value.Fields{
		"sum":      a.scan(scan),
		"knowers":  value.Int(int(scan.Witness.Knowers)),
		"lacking":  value.Bool(scan.Lacking),
		"withheld": withheld(scan.Withheld),
		"cover": value.Record(value.Fields{
			"span":      Slots(covered...),
			"scattered": value.Bool(covered != nil && scan.Cover.Scattered),
			"resumed":   value.Bool(covered != nil && scan.Cover.Resumed),
		}),
	})
}

func withheld(span rounds.Withheld) value.Value {
	return when(span.First.Set, Slots(slots.Range{Lo: span.First.Slot, Hi: span.Last.Slot}), value.Set())
}

// span is the part of a scanned range that lies between a cover's two ends, if any does.
func span(cover rounds.Cover, scanned slots.Range) []slots.Range {
	if cover.Void || scanned.Lo+cover.Below+cover.Above > scanned.Hi {
		return nil
	}
	return []slots.Range{{Lo: scanned.Lo + cover.Below, Hi: scanned.Hi - cover.Above}}
}
