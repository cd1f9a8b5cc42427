package wire_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/spec"
)

func told(outcome rounds.Outcome) agent.Message          { return down(rounds.Query{Outcome: outcome}) }
func scanned(scan rounds.ScanSummary) agent.Message      { return up(rounds.Summary{Scan: scan}) }
func surveyed(survey rounds.SurveySummary) agent.Message { return up(rounds.Summary{Survey: survey}) }

func found(readings ...circuit.Reading) agent.Message {
	return up(rounds.Summary{Findings: finding.Set{Lowest: []finding.Finding{{Key: finding.Key{Kind: spec.Predicate, Predicate: "p"}, Readings: readings}}}})
}

// Each part of a message is sent only if something in it is set, so each thing must get through alone.
func TestEachPartComesBackAlone(t *testing.T) {
	span, one := slots.Range{Lo: 2, Hi: 3}, rounds.Roll{Count: 1}
	row := circuit.Row{Slot: 1, Trouble: "t", Cells: []circuit.Cell{{Kind: circuit.Unique, Members: 2, Number: circuit.Wide{High: 3, Low: 4}, Refuted: true, Seen: []digest.Digest{{5}}}}}
	witnesses, named := circuit.Witnesses{{Rank: -2, Value: "true", Count: 9, Nodes: []string{"a"}}}, finding.Key{Kind: spec.Predicate, Predicate: "p", Series: 2, Per: "term"}
	for i, want := range []agent.Message{
		down(rounds.Query{Kind: rounds.Locate, Range: span, Page: 4, Values: []digest.Digest{{1}}}),
		down(rounds.Query{Kind: rounds.Evaluate, Lane: rounds.Observations, Range: span, Page: 4}),
		told(rounds.Outcome{Vouched: rounds.Bits{All: true}}),
		told(rounds.Outcome{Cover: rounds.Cover{Below: 1}}),
		told(rounds.Outcome{Cover: rounds.Cover{Above: 1}}),
		told(rounds.Outcome{News: &rounds.News{Undetermined: rounds.Undetermined{Any: true, Slots: span, Trouble: "t", At: 3}}}),
		up(rounds.Summary{Table: rounds.Table{Page: 1, Rows: []circuit.Row{row}}}),
		up(rounds.Summary{Listing: rounds.Listing{Page: 1}}),
		up(rounds.Summary{Places: []rounds.Places{{Page: 2}}, Answers: []rounds.Answer{{Evicted: true, Holders: rounds.Holders{Lacking: true, First: 3}}}}),
		up(rounds.Summary{Findings: finding.Set{Tree: []spec.Violation{{Kind: spec.Tree, Groups: [][]string{}}}}}),
		found(circuit.Reading{Text: "sum(x)", Value: "-1", Members: 2}),
		found(circuit.Reading{Value: "1"}, circuit.Reading{Value: "2", Witnesses: witnesses}),
		down(rounds.Query{Kind: rounds.Explain, Lane: record.LaneCount - 1, Slots: []uint64{7}}),
		up(rounds.Summary{Testimonies: []circuit.Testimony{nil, {nil, witnesses}}}),
		up(rounds.Summary{Table: rounds.Table{Page: 1, Passed: slots.At(3)}}),
		told(rounds.Outcome{Forgotten: [record.LaneCount]slots.Mark{record.LaneCount - 1: slots.At(9)}}),
		told(rounds.Outcome{News: &rounds.News{Undetermined: rounds.Undetermined{Series: 3, Any: true}, Survey: rounds.SurveySummary{Observed: 0b1010}}}),
		up(rounds.Summary{Findings: finding.Set{Lowest: []finding.Finding{{Key: named.At(4)}}, Unlisted: []finding.Unlisted{{Key: named, Slots: []slots.Range{span}}}}}),
		surveyed(rounds.SurveySummary{Reported: true}), surveyed(rounds.SurveySummary{Observed: 1}),
		surveyed(rounds.SurveySummary{Unread: true}), surveyed(rounds.SurveySummary{StatesMet: true}),
		surveyed(rounds.SurveySummary{Alone: one}), surveyed(rounds.SurveySummary{Completeness: rounds.Completeness{On: slots.At(0)}}),
		invitation(wire.MaxMembers - 1),
	} {
		var got agent.Message
		if err := wire.Decode(wire.Append(nil, &want), &got); err != nil || !cmp.Equal(want, got) {
			t.Errorf("message %d: %v\n%s", i+1, err, cmp.Diff(want, got))
		}
	}
}

// These are what a healthy cluster sends all day, so a part that is not needed must take no room.
func TestTheUsualMessagesHaveTheirSizes(t *testing.T) {
	high := slots.At(1000)
	for name, c := range map[string]struct {
		message agent.Message
		size    int
	}{
		"a nudge":              {agent.Message{Layer: agent.NudgeLayer}, 10},
		"a poll":               {told(rounds.Outcome{}), 18},
		"a certificate":        {told(rounds.Outcome{Settled: true, High: high, Latest: high, Passed: high, Through: high}), 23},
		"nothing to report":    {up(rounds.Summary{}), 18},
		"a witness":            {scanned(rounds.ScanSummary{Witness: rounds.Witness{Knowers: 1}}), 42},
		"a mixed one":          {scanned(rounds.ScanSummary{Witness: rounds.Witness{Knowers: 2, Mixed: true}}), 25},
		"an abstention":        {scanned(rounds.ScanSummary{Holders: rounds.Holders{Lacking: true}}), 25},
		"a view of the roster": {invitation(0, 1, 2, 3, 4), 31},
	} {
		if size := len(wire.Append(nil, &c.message)); size != c.size {
			t.Errorf("%s takes %d bytes, want %d", name, size, c.size)
		}
	}
}

func TestWhatCouldNotBeShownIsRefused(t *testing.T) {
	for cause, message := range map[string]agent.Message{
		"is not JSON":  found(circuit.Reading{Value: "{"}),
		"have no slot": up(rounds.Summary{Findings: finding.Set{Unlisted: []finding.Unlisted{{Key: finding.Key{Kind: spec.Agreement}}}}}),
		"out of order": invitation(1, 1),
	} {
		if err := wire.Decode(wire.Append(nil, &message), new(agent.Message)); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
	// No byte of a finding, its kind included, can be made to cause a panic.
	frame := wire.Append(nil, new(found()))
	for i, was := range frame {
		for frame[i] = 0; frame[i] < 16; frame[i]++ {
			_ = wire.Decode(frame, new(agent.Message))
		}
		frame[i] = was
	}
}
