package rounds_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/gen"
	"github.com/leanovate/gopter/prop"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/spec"
)

var values = []digest.Digest{{1}, {2}, {3}, {4}}

func queries() []rounds.Query {
	whole := slots.Range{Lo: 1, Hi: 12}
	return []rounds.Query{
		{Kind: rounds.Poll},
		{Kind: rounds.Survey},
		{Kind: rounds.Scan, Range: whole},
		{Kind: rounds.Scan, Lane: rounds.States, Range: slots.Range{Lo: 1, Hi: 3}},
		{Kind: rounds.List, Range: whole, Page: 5},
		{Kind: rounds.Ask, Pairs: []rounds.Pair{{Slot: 1, Claim: record.Claim{Digest: values[1]}}, {Slot: 2, Claim: record.Claim{Digest: values[0]}}}},
		{Kind: rounds.Name, Slots: []uint64{1, 2, 3}},
		{Kind: rounds.Locate, Values: values, Range: slots.All, Page: 3},
		{Kind: rounds.Count, Values: values},
		{Kind: rounds.Order, Lane: rounds.Clients, Range: slots.Range{Lo: 2, Hi: 6}, Page: 3},
		{Kind: rounds.Examine, Lane: rounds.Clients, Slots: []uint64{2, 3}},
		{Kind: rounds.Collect, Page: 2},
		{Kind: rounds.Weigh, Values: values, Page: 9},
	}
}

// answer is a real member's answer from made-up facts. Half of the members hold
// the same log, so that equal witnesses are as common as mixed ones.
func answer(name string, seed uint64, q rounds.Query) rounds.Summary {
	random := rand.New(rand.NewPCG(seed, 0))
	m := rounds.NewMember(&rounds.Config{Checks: rounds.Checks{Validity: true, Once: true}, ValidityFrom: slots.At(seed % 2)}, peer.Roster{"a", "b", "c"}, peer.Rank(name[0]-'a'), record.New(record.Config{Once: true}), rounds.Memory{})
	m.Install(true)
	for slot := uint64(1); slot <= 12 && seed%7 > 0; slot++ {
		m.Decide(record.Decision{Slot: slot, Digest: values[slot%4], Internal: random.IntN(6) == 0})
	}
	for range random.IntN(2) * random.IntN(6) {
		slot := 1 + random.Uint64N(14)
		m.Decide(record.Decision{Slot: slot, Digest: values[random.IntN(4)], Prev: slots.At(random.Uint64N(slot))})
		m.State(random.Uint64N(4), values[random.IntN(2)])
	}
	if random.IntN(4) == 0 {
		m.Resume(random.Uint64N(14))
	}
	for range random.IntN(4) {
		m.Propose(values[random.IntN(4)])
	}
	if random.IntN(4) == 0 {
		m.Lose()
	}
	for range random.IntN(2) * 70 {
		m.Find(finding.Set{Count: random.Uint64N(300), Lowest: []finding.Finding{{
			Key:    finding.Key{Slot: 5 + random.Uint64N(150), Kind: spec.Agreement},
			Groups: finding.Groups{{Claim: record.Claim{Digest: values[random.IntN(2)]}, Nodes: []string{name}}},
		}}})
	}
	if random.IntN(4) > 0 {
		m.Seat([]string{"x", "y", "learner"}[random.IntN(3)], [][]string{nil, {"x", "y"}, {"y", "x"}, {"x", "y", "z"}}[random.IntN(4)])
	}
	if random.IntN(2) == 0 {
		m.AskState(random.Uint64N(3))
	}
	for range random.IntN(12) {
		start := record.Time(random.Uint64N(6))
		operation := record.Operation{Slot: random.Uint64N(8), Start: start, End: start + record.Time(random.Uint64N(3)), Read: start > 0 && random.IntN(2) == 0}
		if !operation.Read {
			operation.Value = values[random.IntN(2)]
		}
		m.Serve(operation)
	}
	for range random.IntN(4) {
		m.Reject(values[random.IntN(4)])
		m.Lead(random.Uint64N(3))
	}
	return m.Contribute(q)
}

func same(a, b rounds.Summary) bool {
	return reflect.DeepEqual(a, b) || cmp.Equal(a, b, cmpopts.EquateEmpty())
}

// The convergecast is right on any tree, in any order, only if these hold.
func TestSummariesAreACommutativeMonoid(t *testing.T) {
	parameters := gopter.DefaultTestParametersWithSeed(1)
	parameters.MinSuccessfulTests = 40
	properties := gopter.NewProperties(parameters)
	for _, q := range queries() {
		law := func(name string, holds func(a, b, c rounds.Summary) bool) {
			properties.Property(fmt.Sprintln(q.Kind, q.Lane, name), prop.ForAll(func(x, y, z uint64) bool {
				a, b, c := answer("a", x, q), answer("b", y, q), answer("c", z, q)
				// Checking afterwards shows that combining changed no operand.
				return holds(a, b, c) && same(a, answer("a", x, q)) && same(b, answer("b", y, q))
			}, gen.UInt64(), gen.UInt64(), gen.UInt64()))
		}
		law("commutes and associates", func(a, b, c rounds.Summary) bool {
			return same(a.Combine(b), b.Combine(a)) && same(a.Combine(b).Combine(c), a.Combine(b.Combine(c)))
		})
		law("has an identity, and findings merge again", func(a, b, _ rounds.Summary) bool {
			identity := rounds.Summary{Progress: rounds.Progress{Reached: slots.At(slots.All.Hi)}}
			both := a.Findings.Combine(b.Findings)
			return same(a.Combine(identity), a) && reflect.DeepEqual(both.Combine(a.Findings), both)
		})
		law("survives the wire", func(a, b, _ rounds.Summary) bool {
			var got agent.Message
			sent := agent.Message{Layer: agent.RoundLayer, Round: agent.Round{Up: true, Summary: a.Combine(b)}}
			return wire.Decode(wire.Append(nil, &sent), &got) == nil && same(got.Round.Summary, sent.Round.Summary) && got.Round.Summary.Fits(q)
		})
	}
	properties.TestingRun(t, gopter.NewFormatedReporter(false, 100, t.Output()))
}

func TestBitsAreTheOrOfTheirRows(t *testing.T) {
	properties := gopter.NewProperties(gopter.DefaultTestParametersWithSeed(1))
	properties.Property("bit by bit", prop.ForAll(func(x, y uint32, length int) bool {
		y |= ^x &^ (y << 1) // often fills the row
		var a, b rounds.BitWriter
		for i := range length {
			a.Add(x>>i&1 == 1)
			b.Add(y>>i&1 == 1)
		}
		or, all := a.Bits().Or(b.Bits()), true
		for i := range length {
			want := (x|y)>>i&1 == 1
			if all = all && want; or.Get(i) != want {
				return false
			}
		}
		return or.All == all
	}, gen.UInt32(), gen.UInt32(), gen.IntRange(1, 20)))
	properties.TestingRun(t, gopter.NewFormatedReporter(false, 100, t.Output()))
}
