package uniqueid

import (
	"slices"
	"testing"

	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/gen"
	"github.com/leanovate/gopter/prop"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/impl/core/base/peer"
)

func TestProductsAreACommutativeMonoid(t *testing.T) {
	pair := gopter.CombineGens(gen.UInt64(), gen.UInt64()).Map(func(numbers []any) Pair {
		return Pair{Own: field.New(numbers[0].(uint64)), Successor: field.New(numbers[1].(uint64))}
	})
	products := gen.SliceOf(pair).Map(func(pairs []Pair) Products { return pairs })
	parameters := gopter.DefaultTestParametersWithSeed(1)
	parameters.MaxSize = 5
	laws := gopter.NewProperties(parameters)
	laws.Property("associative", prop.ForAll(func(a, b, c Products) bool {
		return slices.Equal(a.Combine(b).Combine(c), a.Combine(b.Combine(c)))
	}, products, products, products))
	laws.Property("commutative, and the operands stay as they were", prop.ForAll(func(a, b Products) bool {
		oldA, oldB := slices.Clone(a), slices.Clone(b)
		return slices.Equal(a.Combine(b), b.Combine(a)) && slices.Equal(a, oldA) && slices.Equal(b, oldB)
	}, products, products))
	laws.Property("nil is the identity", prop.ForAll(func(a Products) bool {
		return slices.Equal(a.Combine(nil), a)
	}, products))
	laws.TestingRun(t)
}

// runStar checks the ranks over a star, and returns each node's last phase.
func runStar(ranks []int, allPoints bool) []Phase {
	machines := make([]*Machine, len(ranks))
	for i, rank := range ranks {
		links := peer.Links{IsRoot: i == 0}
		for child := 1; i == 0 && child < len(ranks); child++ {
			links.Children = append(links.Children, peer.Rank(child))
		}
		machines[i] = New(Config{Links: links, Rank: rank, Nodes: len(ranks), AllPoints: allPoints, Seed: 7})
		machines[i].Advance()
	}
	for speakers := []peer.Rank{0}; len(speakers) > 0; speakers = speakers[1:] {
		for _, send := range machines[speakers[0]].Drain() {
			machines[send.To].Receive(speakers[0], send.Message)
			speakers = append(speakers, send.To)
		}
	}
	var phases []Phase
	for _, m := range machines {
		phases = append(phases, m.Phase())
	}
	return phases
}

func TestEveryWayToRankFiveNodes(t *testing.T) {
	const nodes = 5
	for code := range nodes * nodes * nodes * nodes * nodes {
		var ranks []int
		for rest := code; len(ranks) < nodes; rest /= nodes {
			ranks = append(ranks, rest%nodes)
		}
		want := []Phase{Broken, Checking, Checking, Checking, Checking}
		if len(slices.Compact(slices.Sorted(slices.Values(ranks)))) == nodes {
			want = slices.Repeat([]Phase{Certified}, nodes)
		}
		for _, allPoints := range []bool{false, true} {
			if got := runStar(ranks, allPoints); !slices.Equal(got, want) {
				t.Fatalf("ranks %v, all points %v: got %v, want %v", ranks, allPoints, got, want)
			}
		}
	}
}

func TestQueriesHaveTheStatedPoints(t *testing.T) {
	all := Query{All: true}.points(2)
	if !slices.Equal(all, []field.Element{field.New(0), field.New(1), field.New(2)}) {
		t.Errorf("all points for two nodes: %v", all)
	}
	distinct := map[field.Element]bool{}
	for _, seed := range []uint64{0, 1, 1} {
		for _, point := range randomQuery(seed).Points {
			distinct[point] = true
		}
	}
	if len(distinct) != 2*RandomPoints {
		t.Errorf("two seeds, one of them twice, gave %d points", len(distinct))
	}
}

func TestReportWithoutEveryPointIsNotFolded(t *testing.T) {
	root := New(Config{Links: peer.Links{IsRoot: true, Children: []peer.Rank{1}}, Nodes: 2})
	root.Advance()
	for _, length := range []int{0, RandomPoints - 1, RandomPoints + 1} {
		if root.Fold(1, Message{Round: productRound, Up: true, Summary: make(Products, length)}) {
			t.Errorf("folded %d pairs", length)
		}
	}
}

func TestReportSizeIsFixed(t *testing.T) {
	for _, nodes := range []int{2, 1_000_000} {
		message := Message{Round: productRound, Up: true, Summary: factors(randomQuery(1).Points, nodes-1, nodes)}
		encoder := codec.Encoder(nil)
		Visit(&encoder, &message)
		if size := len(encoder.Encoded()); size != 3+48 {
			t.Errorf("%d nodes: %d bytes", nodes, size)
		}
	}
}
