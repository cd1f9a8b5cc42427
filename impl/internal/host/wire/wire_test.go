package wire_test

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/spec"
)

func down(q rounds.Query) agent.Message {
	return agent.Message{Layer: agent.RoundLayer, View: math.MaxUint64, Round: agent.Round{Round: 300, Query: q}}
}

func up(s rounds.Summary) agent.Message {
	return agent.Message{Layer: agent.RoundLayer, View: 1, Round: agent.Round{Round: 1, Up: true, Summary: s}}
}

func invitation(members ...peer.Rank) agent.Message {
	return agent.Message{Membership: view.Message{
		Invitation: true, RecordID: 1, Boot: 2, Heard: 5, View: view.View{ID: 3, Epoch: 4, Members: members, Fallback: true},
	}}
}

// messages sets the fields of the log's rounds, each to something other than its zero.
func messages() map[string]agent.Message {
	value := digest.XXH3.Sum([]byte("x"))
	claim, span, bits := record.Claim{Digest: value, Tag: 9}, slots.Range{Lo: 5, Hi: math.MaxUint64}, rounds.Bits{Bytes: []byte{0xf5}}
	pairs, completeness := []rounds.Pair{{Slot: 7, Claim: claim}}, rounds.Completeness{Unchecked: slots.At(0), On: slots.At(4), Doubtful: slots.At(8), Unheard: slots.At(9)}
	groups := finding.Groups{{Claim: claim, Nodes: []string{"a", "é"}}, {Claim: record.Claim{Empty: true}, Nodes: []string{"b"}}}
	marks, shares := [record.LaneCount]slots.Mark{slots.At(1), slots.At(2), slots.At(3)}, record.Shares{0, 1, 2, 3}
	dealt := finding.Acknowledgement{Slots: [record.LaneCount][]slots.Range{{span}, {slots.One(1)}, {slots.One(2)}}, Expired: marks, Relapses: [record.LaneCount]uint64{1, 2, 3}}
	cover, holders := rounds.Cover{Below: 1, Above: 2, Scattered: true, Resumed: true}, rounds.Holders{Lacking: true, First: 1 << 20}
	withheld := rounds.Withheld{First: slots.At(2), Last: slots.At(300)}
	judgement := rounds.Judgement{Share: record.BySome, Counter: 70000, Open: true}
	findings := finding.Set{
		Tree:   []spec.Violation{{Kind: spec.UniqueID, Groups: [][]string{{"a", "a"}}, Detail: "twice"}},
		Lowest: []finding.Finding{{Key: finding.Key{Slot: 3, Kind: spec.StateDigest}, Groups: groups}},
		Count:  200, Acknowledged: dealt, Generation: 2, Expired: [record.LaneCount]finding.Expiry{{Count: 1, Last: slots.At(2)}, {}, {Count: 3, Last: slots.At(4), Relapse: 4}},
		Unlisted: []finding.Unlisted{{Key: finding.Key{Kind: spec.Predicate, Predicate: "p"}, Slots: []slots.Range{span}, Joined: slots.At(6)}},
	}
	survey := rounds.SurveySummary{
		Unread: true, StatesMet: true, Ailing: rounds.Roll{Count: 1, Names: []string{"e"}}, Ailment: "cut off", StateAsked: slots.At(300),
		Census:   rounds.Census{Voters: 64, Least: 1, Most: 2, Once: 1 << 63, Twice: 4, Unplaced: rounds.Roll{Count: 1, Names: []string{"f"}}, Bystanders: 5},
		Reported: true, Observed: 1, Alone: rounds.Roll{Count: 1, Names: []string{"a"}}, Stalled: rounds.Roll{Count: 1, Names: []string{"b"}},
		Lossy: rounds.Roll{Count: 1, Names: []string{"c"}}, Expired: rounds.Roll{Count: 1, Names: []string{"d"}}, Completeness: completeness,
	}
	ack, read := record.Operation{Node: "a", Slot: 4, End: 1, Value: value}, record.Operation{Node: "b", Slot: 3, Start: math.MaxUint64, End: math.MaxUint64, Read: true}
	findings.Lowest = append(findings.Lowest, finding.Finding{Key: finding.Key{Slot: 3, Kind: spec.Stale}, Inversion: finding.Inversion{Earlier: ack, Later: read}})
	survey.Reports = rounds.Reports{Leads: true, Acks: true, Times: true, Rejects: true}
	told := finding.Groups{{Claim: record.Claim{Digest: value, Told: true}, Nodes: []string{"a"}}}
	return map[string]agent.Message{
		"order": down(rounds.Query{Kind: rounds.Order, Lane: rounds.Clients, Range: span, Page: 9}),
		"examine": down(rounds.Query{Kind: rounds.Examine, Lane: rounds.Clients, Slots: []uint64{3}, Outcome: rounds.Outcome{
			Ordered: rounds.Ordered{Through: slots.At(8), Pending: []uint64{3}, Overtaking: 77}, Forgotten: [record.LaneCount]slots.Mark{rounds.Log: slots.At(2), rounds.Clients: slots.At(2), rounds.Terms: slots.At(9)},
		}}),
		"collect": down(rounds.Query{Kind: rounds.Collect, Page: 9, Outcome: rounds.Outcome{
			Refused: []digest.Digest{value}, News: &rounds.News{Unheld: rounds.Hull{Any: true, Slots: span}, Unproven: rounds.Hull{Any: true}},
		}}),
		"weigh": down(rounds.Query{Kind: rounds.Weigh, Page: 9, Values: []digest.Digest{value}}),
		"timetable": up(rounds.Summary{Timetable: rounds.Timetable{
			Page: 2, Beyond: 1, Before: math.MaxUint64, Fresh: 1 << 63, Rows: []rounds.Timing{{Suspect: true}, {Slot: math.MaxUint64, End: 5, Read: 9, Ack: 2}},
		}}),
		"cases":      up(rounds.Summary{Cases: []rounds.Case{{Slot: 3, Claims: told, Operations: []record.Operation{read, ack}, Apart: true, Lossy: true}, {}}}),
		"refusals":   up(rounds.Summary{Progress: rounds.Progress{Refused: true}, Refusals: rounds.Refusals{Page: 2, Values: []digest.Digest{value}}}),
		"attempts":   up(rounds.Summary{Answers: []rounds.Answer{{Attempts: rounds.Attempts{Proposals: 3, Rejects: record.Rejects{Paired: 2, Stray: 1}, Faded: true}}}}),
		"join":       {Membership: view.Message{RecordID: 1, Boot: 2, View: view.View{ID: 3, Epoch: 4}, Met: []view.Meeting{{Rank: 5, RecordID: 6}}}},
		"invitation": invitation(0, 1, 2, 5, 7, 8),
		"nudge":      {Layer: agent.NudgeLayer, View: 6, Round: agent.Round{Round: 7}},
		"scan":       down(rounds.Query{Kind: rounds.Scan, Lane: rounds.States, Range: span}),
		"list":       down(rounds.Query{Kind: rounds.List, Range: span, Page: 512}),
		"ask":        down(rounds.Query{Kind: rounds.Ask, Pairs: pairs}),
		"name":       down(rounds.Query{Kind: rounds.Name, Slots: []uint64{0, 9}}),
		"count":      down(rounds.Query{Kind: rounds.Count, Values: []digest.Digest{value}}),
		"vouched":    down(rounds.Query{Outcome: rounds.Outcome{Vouched: bits}}),
		"checkpoint": down(rounds.Query{Outcome: rounds.Outcome{Checkpoint: 300}}),
		"outcome": down(rounds.Query{Outcome: rounds.Outcome{
			Clean: true, Scanned: judgement, Withheld: withheld, Asked: []rounds.Judgement{judgement}, Cover: cover, Covered: []slots.Range{span},
			Doubts: []rounds.Doubt{{Slot: 3}, {Slot: 4, Lifted: true}}, Forgotten: marks, Shares: shares,
			High: slots.At(4), Latest: slots.At(3), Settled: true, Passed: slots.At(2), Through: slots.At(1),
			News: &rounds.News{Findings: findings, Survey: survey, CaughtUp: true, Doubted: true, Doubts: span, Waiting: true},
		}}),
		"progress": up(rounds.Summary{Progress: rounds.Progress{
			Offer:     rounds.Offer{Made: true, Lane: rounds.States, Range: span, Age: 3},
			Forgotten: marks, Shares: shares, Latest: slots.At(3), Resumed: true, Late: true,
			High: slots.At(3), Reached: slots.At(2), Sound: slots.At(1), Changed: true, Backlog: true, Proposed: true, Busy: true,
		}}),
		"survey":       up(rounds.Summary{Survey: survey, Findings: findings}),
		"acknowledged": up(rounds.Summary{Findings: finding.Set{}.Acknowledge(dealt)}),
		"witness": up(rounds.Summary{Scan: rounds.ScanSummary{
			Witness: rounds.Witness{Knowers: 1, Digest: value}, Values: 4, Vouched: bits, Torn: true, Cover: cover, Holders: holders,
		}}),
		"mixed":      up(rounds.Summary{Scan: rounds.ScanSummary{Witness: rounds.Witness{Knowers: rounds.Several, Mixed: true}, Values: 4}}),
		"abstention": up(rounds.Summary{Scan: rounds.ScanSummary{Unsure: true, Holders: rounds.Holders{Lacking: true}, Cover: rounds.Cover{Void: true}, Withheld: withheld}}),
		"listing":    up(rounds.Summary{Listing: rounds.Listing{Page: 2, Pairs: pairs, Holes: []slots.Range{span}}}),
		"answers": up(rounds.Summary{
			Answers: []rounds.Answer{{Knowers: rounds.Several, Dissent: true, Vouched: true}, {Knowers: 1, Torn: true, Internal: true}}, Completeness: completeness,
		}),
		"groups": up(rounds.Summary{Groups: []finding.Groups{groups, nil}}),
		"places": up(rounds.Summary{Places: []rounds.Places{{Decided: []uint64{1, 2}, Internal: []uint64{2}}}}),
		"counts": up(rounds.Summary{Counts: []uint64{0, 3}, Completeness: completeness}),
	}
}

func TestEveryMessageComesBackAsItWas(t *testing.T) {
	// One message takes them all in turn, as a host's does, so nothing may be left over in it.
	var got agent.Message
	for name, want := range messages() {
		if err := wire.Decode(wire.Append(nil, &want), &got); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestAMessageOfTheWrongLengthIsRefused(t *testing.T) {
	for name, message := range messages() {
		frame := wire.Append(nil, &message)
		for length := range frame {
			if wire.Decode(frame[:length], new(agent.Message)) == nil {
				t.Errorf("%s: %d of its %d bytes are accepted", name, length, len(frame))
			}
		}
		if wire.Decode(append(frame, 0), new(agent.Message)) == nil {
			t.Errorf("%s: a byte too many is accepted", name)
		}
	}
}

func TestWhatNoAgentSendsIsRefused(t *testing.T) {
	for cause, message := range map[string]agent.Message{
		"unknown layer":      {Layer: 99},
		"unknown query":      down(rounds.Query{Kind: 99}),
		"unknown lane":       down(rounds.Query{Lane: 99}),
		"unknown tally":      up(rounds.Summary{Answers: []rounds.Answer{{Knowers: rounds.Several + 1}}}),
		"past the last slot": down(rounds.Query{Kind: rounds.Scan, Range: slots.Range{Lo: 2, Hi: 1}}),
		"out of order":       invitation(3, 1),
		"timetable is out":   up(rounds.Summary{Timetable: rounds.Timetable{Page: 2, Rows: []rounds.Timing{{Slot: 2}, {Slot: 1}}}}),
		"values are out":     up(rounds.Summary{Refusals: rounds.Refusals{Page: 2, Values: []digest.Digest{{2}, {1}}}}),
		"too many":           invitation(0, wire.MaxMembers),
	} {
		if err := wire.Decode(wire.Append(nil, &message), new(agent.Message)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
