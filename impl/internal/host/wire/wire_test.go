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
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/spec"
)

func down(q query.Query) agent.Message {
	return agent.Message{Layer: agent.RoundLayer, View: math.MaxUint64, Round: agent.Round{Round: 300, Query: q}}
}

func up(s query.Summary) agent.Message {
	return agent.Message{Layer: agent.RoundLayer, View: 1, Round: agent.Round{Round: 1, Up: true, Summary: s}}
}

func invitation(members ...peer.Rank) agent.Message {
	return agent.Message{Membership: view.Message{
		Invitation: true, Record: 1, Boot: 2, View: view.View{ID: 3, Epoch: 4, Members: members, Fallback: true},
	}}
}

// messages sets the fields of the log's rounds, each to something other than its zero.
func messages() map[string]agent.Message {
	value := digest.XXH3.Sum([]byte("x"))
	claim, span, bits := record.Claim{Digest: value, Tag: 9}, slots.Range{Lo: 5, Hi: math.MaxUint64}, query.Bits{Bytes: []byte{0xf5}}
	pairs, completeness := []query.Pair{{Slot: 7, Claim: claim}}, query.Completeness{Unchecked: slots.At(0), Doubtful: slots.At(8)}
	groups := finding.Groups{{Claim: claim, Nodes: []string{"a", "é"}}, {Claim: record.Claim{Empty: true}, Nodes: []string{"b"}}}
	findings := finding.Set{
		Tree:   []spec.Violation{{Kind: spec.UniqueID, Groups: [][]string{{"a", "a"}}, Detail: "twice"}},
		Lowest: []finding.Finding{{Key: finding.Key{Slot: 3, Kind: spec.StateDigest}, Groups: groups}},
		Count:  200, Acknowledged: finding.Spans{span}, Generation: 2,
	}
	standing := query.Standing{
		Reported: true, Observed: true, Alone: query.RollOf("a", true), Stalled: query.RollOf("b", true),
		Lossy: query.RollOf("c", true), Expired: query.RollOf("d", true), Record: completeness,
	}
	return map[string]agent.Message{
		"join":       {Membership: view.Message{Record: 1, Boot: 2, View: view.View{ID: 3, Epoch: 4}}},
		"invitation": invitation(0, 1, 2, 5, 7, 8),
		"nudge":      {Layer: agent.NudgeLayer, View: 6, Round: agent.Round{Round: 7}},
		"scan":       down(query.Query{Kind: query.Scan, Lane: query.States, Range: span}),
		"list":       down(query.Query{Kind: query.List, Range: span, Page: 512}),
		"ask":        down(query.Query{Kind: query.Ask, Pairs: pairs}),
		"name":       down(query.Query{Kind: query.Name, Slots: []uint64{0, 9}}),
		"count":      down(query.Query{Kind: query.Count, Values: []digest.Digest{value}}),
		"vouched":    down(query.Query{Outcome: query.Outcome{Vouched: bits}}),
		"outcome": down(query.Query{Outcome: query.Outcome{
			Clean: true, Shared: true, Compared: query.Bits{All: true}, High: slots.At(2), Settled: true, Through: slots.At(1),
			News: &query.News{Findings: findings, Standing: standing, CaughtUp: true, Doubted: true, Doubts: span, Waiting: true},
		}}),
		"pulse": up(query.Summary{Pulse: query.Pulse{
			Offer: query.Offer{Made: true, Lane: query.States, Range: span, Age: 3},
			High:  slots.At(3), Reached: slots.At(2), Sound: slots.At(1), Changed: true, Backlog: true, Proposed: true, Busy: true,
		}}),
		"survey":       up(query.Summary{Standing: standing, Findings: findings}),
		"acknowledged": up(query.Summary{Findings: finding.Set{}.Acknowledge(span)}),
		"witness": up(query.Summary{Scan: query.ScanSummary{
			Witness: query.Witness{Holders: 1, Digest: value}, Values: 4, Vouched: bits, Torn: true,
		}}),
		"mixed":      up(query.Summary{Scan: query.ScanSummary{Witness: query.Witness{Holders: query.Several, Mixed: true}, Values: 4}}),
		"abstention": up(query.Summary{Scan: query.ScanSummary{Unsure: true}}),
		"listing":    up(query.Summary{Listing: query.Listing{Page: 2, Pairs: pairs}}),
		"answers": up(query.Summary{
			Answers: []query.Answer{{Knowers: query.Several, Dissent: true, Vouched: true}, {Knowers: 1, Torn: true, Internal: true}}, Record: completeness,
		}),
		"groups": up(query.Summary{Groups: []finding.Groups{groups, nil}}),
		"places": up(query.Summary{Places: []query.Places{{Decided: []uint64{1, 2}, Internal: []uint64{2}}}}),
		"counts": up(query.Summary{Counts: []uint64{0, 3}, Record: completeness}),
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
		"unknown query":      down(query.Query{Kind: 99}),
		"unknown lane":       down(query.Query{Lane: 99}),
		"unknown tally":      up(query.Summary{Answers: []query.Answer{{Knowers: query.Several + 1}}}),
		"past the last slot": down(query.Query{Kind: query.Scan, Range: slots.Range{Lo: 2, Hi: 1}}),
		"out of order":       invitation(3, 1),
		"too many":           invitation(0, wire.MaxMembers),
	} {
		if err := wire.Decode(wire.Append(nil, &message), new(agent.Message)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
