package member

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

func (m *Machine) answer(q query.Query) (summary query.Summary) {
	lane := m.lanes()[q.Lane]
	switch q.Kind {
	case query.Poll:
	case query.Survey:
		m.view.surveyed = m.standing()
		summary.Standing, summary.Findings = m.view.surveyed.of(m.config.Name), m.findings
	case query.Scan:
		summary.Scan = m.scan(q.Lane, q.Range)
	case query.List:
		summary.Listing = list(lane, q.Range, q.Page)
	case query.Ask:
		summary.Answers = each(q.Pairs, func(pair query.Pair) query.Answer { return m.ask(lane, pair) })
		summary.Record = m.completeness()
	case query.Name:
		summary.Groups = each(q.Slots, func(slot uint64) finding.Groups { return m.name(lane, slot) })
	case query.Locate:
		summary.Places = each(q.Values, m.locate)
	case query.Count:
		summary.Counts = each(q.Values, m.record.Proposals)
		summary.Record = m.completeness()
	case query.Evaluate:
		summary.Table = m.tabulate(q.Range, q.Page)
	}
	return summary
}

// scan sums up a range, and hands it over to the root. A member that has not
// reached the end of the range abstains: its digest could only differ. It keeps
// its part dirty, since the others' news there has now passed it by.
func (m *Machine) scan(id query.Lane, r slots.Range) query.ScanSummary {
	lane := m.lanes()[id]
	nothing := query.ScanSummary{Unsure: m.config.Checks.Once}
	extent, found := lane.Extent()
	if found && extent.Overlaps(r) && extent.Hi < r.Hi {
		lane.Dirty.Add(extent.Clip(r))
		return nothing
	}
	lane.Dirty.Remove(r)
	sum, values, held := m.hasher.sum(m.config.Digest, lane, r)
	if m.view.held = held; !held {
		return nothing
	}
	summary := query.ScanSummary{Witness: query.Witness{Holders: 1, Digest: sum}, Values: values, Torn: lane.Torn(r)}
	if id == query.Log && m.config.Checks.Proposals() {
		summary.Vouched, summary.Unsure = m.vouch(r)
	}
	return summary
}

// vouch gives a bit for each value in a range of the log, and says whether any
// that needs a proposal stands at another slot too.
func (m *Machine) vouch(r slots.Range) (vouched query.Bits, repeated bool) {
	unchecked := m.coverage.completeness().Unchecked
	for slot, entry := range m.record.Log.Within(r) {
		m.bits.Add(entry.Internal || entry.Vouched || unchecked.Reaches(slot) || m.record.Proposed(entry.Digest))
		if m.config.Checks.Once && !entry.Internal && len(m.record.Places(entry.Digest)) > 1 {
			repeated = true
		}
	}
	return m.bits.Bits(), repeated
}

func list(lane *record.Lane, r slots.Range, page uint32) query.Listing {
	listing := query.Listing{Page: page}
	for slot := range lane.Within(r) {
		if listing.Full() {
			break
		}
		for entry := range lane.At(slot) {
			listing.Pairs = append(listing.Pairs, query.Pair{Slot: slot, Claim: entry.Claim()})
		}
	}
	slices.SortFunc(listing.Pairs, query.Pair.Compare)
	return listing
}

func (m *Machine) ask(lane *record.Lane, pair query.Pair) query.Answer {
	answer := query.Answer{Vouched: m.record.Proposed(pair.Claim.Digest)}
	for _, claim := range lane.Claims(pair.Slot) {
		answer.Torn = answer.Knowers > 0
		answer.Knowers = 1
		answer.Dissent = answer.Dissent || claim != pair.Claim
	}
	for entry := range lane.At(pair.Slot) {
		if entry.Digest == pair.Claim.Digest {
			answer.Internal = answer.Internal || entry.Internal
			answer.Vouched = answer.Vouched || entry.Internal || entry.Vouched
		}
	}
	return answer
}

// completeness also casts doubt on the slots that have left retention: the mark
// or the memory that vouched for one may have gone with it.
func (m *Machine) completeness() query.Completeness {
	return m.coverage.completeness().Combine(query.Completeness{Doubtful: m.record.Log.Forgotten()})
}

func (m *Machine) name(lane *record.Lane, slot uint64) finding.Groups {
	claims := lane.Claims(slot)
	slices.SortFunc(claims, record.Claim.Compare)
	return each(claims, func(claim record.Claim) finding.Group {
		return finding.Group{Claim: claim, Nodes: []string{m.config.Name}}
	})
}

func (m *Machine) locate(value digest.Digest) query.Places {
	places := query.Places{Decided: slices.Sorted(slices.Values(m.record.Places(value)))}
	for _, slot := range places.Decided {
		for entry := range m.record.Log.At(slot) {
			if entry.Digest == value && entry.Internal {
				places.Internal = append(places.Internal, slot)
				break
			}
		}
	}
	return places
}

// tabulate gives the lowest observations in a range, and hands the range over to the root.
func (m *Machine) tabulate(r slots.Range, page uint32) query.Table {
	rounds := &m.record.Rounds
	rounds.Dirty.Remove(r)
	table := query.Table{Page: page, Forgotten: rounds.Forgotten()}
	for round := range rounds.Within(r) {
		if table.Full() {
			break
		}
		row := m.record.Row(round)
		if row.Trouble != "" {
			row.Trouble = fmt.Sprintf("at %q, %s", m.config.Name, row.Trouble)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func each[Q, A any](questions []Q, answer func(Q) A) (answers []A) {
	answers = slices.Grow(answers, len(questions))
	for _, question := range questions {
		answers = append(answers, answer(question))
	}
	return answers
}
