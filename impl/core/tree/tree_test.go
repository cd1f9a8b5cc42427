package tree

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/spec"
)

// drawView picks a roster, and leaves a few of its members out.
func drawView(t *rapid.T, largest int) (peer.Roster, []peer.Rank) {
	roster := names(rapid.IntRange(1, largest).Draw(t, "size"))
	members := addresses(len(roster))
	for range rapid.IntRange(0, len(roster)/2).Draw(t, "absent") {
		at := rapid.IntRange(0, len(members)-1).Draw(t, "who")
		members = slices.Delete(members, at, at+1)
	}
	return roster, members
}

// builtTuples returns what the builders made, with the member lists filled in.
func builtTuples(machines []*Machine, members []peer.Rank) []spec.Tuple {
	var tuples []spec.Tuple
	list := machines[members[0]].view.Roster.Names(members)
	for _, member := range members {
		tuple := machines[member].build.Outcome().Tuple
		tuple.Members = list
		tuples = append(tuples, tuple)
	}
	return tuples
}

func requireGoodTree(t failer, machines []*Machine, members []peer.Rank) {
	requireOutcome(t, machines, true)
	tuples := builtTuples(machines, members)
	if result := spec.JudgeTree(tuples); result.Verdict != spec.Certified || tuples[0].Parent != nil {
		t.Fatalf("%+v is not a tree rooted at the first member: %+v", tuples, result)
	}
	for i, member := range members {
		links, roster := machines[member].Links(), machines[member].view.Roster
		if links.IsRoot != (i == 0) || i > 0 && roster[links.Parent] != *tuples[i].Parent ||
			!slices.Equal(roster.Names(links.Children), slices.Sorted(slices.Values(tuples[i].Children))) {
			t.Fatalf("the links %+v are not those of %+v", links, tuples[i])
		}
	}
}

func TestLocalBuildersInAnyView(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roster, members := drawView(t, 20)
		k := rapid.IntRange(1, 4).Draw(t, "k")
		b := rapid.SampledFrom([]builder.Builder{nil, builder.Star(), builder.Chain(), builder.KAry(k)}).Draw(t, "builder")
		machines := startView(roster, members, b)
		runFaulty(t, machines, rapid.Uint64().Draw(t, "seed"))
		requireGoodTree(t, machines, members)
	})
}

func TestZonesCrossOnceIntoEachRemoteZone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roster, members := drawView(t, 20)
		zones := rapid.MapOf(rapid.SampledFrom(roster), rapid.SampledFrom([]string{"", "x", "y", "z"})).Draw(t, "zones")
		machines := startView(roster, members, builder.Zones(zones, rapid.IntRange(1, 4).Draw(t, "k")))
		runFaulty(t, machines, rapid.Uint64().Draw(t, "seed"))
		requireGoodTree(t, machines, members)
		present, crossings := map[string]bool{}, 0
		for _, tuple := range builtTuples(machines, members) {
			present[zones[tuple.ID]] = true
			if tuple.Parent != nil && zones[*tuple.Parent] != zones[tuple.ID] {
				crossings++
			}
		}
		if crossings != len(present)-1 {
			t.Fatalf("%d edges between %d zones", crossings, len(present))
		}
	})
}

// shortestPaths searches the graph among the members, from the first.
func shortestPaths(members []string, linked func(a, b string) bool) map[string]int64 {
	distances := map[string]int64{members[0]: 0}
	for queue := []string{members[0]}; len(queue) > 0; queue = queue[1:] {
		for _, other := range members {
			if _, reached := distances[other]; !reached && linked(queue[0], other) {
				distances[other], queue = distances[queue[0]]+1, append(queue, other)
			}
		}
	}
	return distances
}

func TestPerlmanOnAnyGraph(t *testing.T) {
	connected := map[bool]int{}
	rapid.Check(t, func(t *rapid.T) {
		roster, members := drawView(t, 12)
		graph := map[string][]string{}
		for _, name := range roster {
			graph[name] = rapid.SliceOfN(rapid.SampledFrom(append(slices.Clone(roster), "stranger")), 1, 4).Draw(t, name)
		}
		linked := func(a, b string) bool { return slices.Contains(graph[a], b) || slices.Contains(graph[b], a) }
		machines := startView(roster, members, builder.Perlman(graph))
		runFaulty(t, machines, rapid.Uint64().Draw(t, "seed"))

		distances := shortestPaths(roster.Names(members), linked)
		connected[len(distances) == len(members)]++
		if root := machines[members[0]]; len(distances) < len(members) {
			if root.Phase() != GaveUp || count(machines, Building) != len(members)-1 {
				t.Fatalf("the graph is in pieces, but the phases are %v", phases(machines))
			}
			return
		}
		requireGoodTree(t, machines, members)
		for _, tuple := range builtTuples(machines, members) {
			if tuple.Distance != distances[tuple.ID] || tuple.Parent != nil && !linked(tuple.ID, *tuple.Parent) {
				t.Fatalf("%+v is not on a shortest path", tuple)
			}
		}
	})
	if len(connected) != 2 {
		t.Errorf("graphs drawn, by whether they were connected: %v", connected)
	}
}

// Members that know only their own links, and disagree about them, may fail to
// build a tree, but must not build a wrong one.
func TestPerlmanWithOneSidedLinks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roster, members := drawView(t, 8)
		machines := make([]*Machine, len(roster))
		for _, self := range members {
			own := map[string][]string{roster[self]: rapid.SliceOfN(rapid.SampledFrom(roster), 2, 5).Draw(t, "links")}
			machines[self] = New(Config{Roster: roster, Self: self, Members: members, Builder: builder.Perlman(own)})
		}
		runFaulty(t, machines, rapid.Uint64().Draw(t, "seed"))
		if machines[members[0]].Phase() != GaveUp {
			requireGoodTree(t, machines, members)
		} else if count(machines, Building) != len(members)-1 {
			t.Fatalf("the root gave up, but the phases are %v", phases(machines))
		}
	})
}

func TestSuppliedTuplesAgreeWithTheOracle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roster, members := drawView(t, 8)
		ids := roster.Names(members)
		drawn := drawTuples(t, ids)
		// A member is handed the tuple with its ID, or failing that another's.
		handed := func(id string) spec.Tuple {
			return drawn[max(0, slices.IndexFunc(drawn, func(tuple spec.Tuple) bool { return tuple.ID == id }))]
		}
		var tuples []spec.Tuple
		for _, id := range ids {
			tuples = append(tuples, handed(id))
		}
		machines := startView(roster, members, builder.Supplied(func(id string, list []string) (spec.Tuple, bool) {
			return handed(id), slices.Equal(list, ids)
		}))
		runFaulty(t, machines, rapid.Uint64().Draw(t, "seed"))
		ownIDs := slices.EqualFunc(tuples, ids, func(tuple spec.Tuple, id string) bool { return tuple.ID == id })
		requireOutcome(t, machines, ownIDs && spec.JudgeTree(tuples).Verdict == spec.Certified)
	})
}

func TestSuppliedTupleMustFitTheView(t *testing.T) {
	for want, tuple := range map[string]spec.Tuple{
		`"a" was given a tuple with the ID "b"`:              {ID: "b", Members: []string{"a", "b"}, Root: "b"},
		`"a" leaves "a" out of its member list`:              {ID: "a", Root: "a"},
		`"a" leaves "b" out of its member list`:              {ID: "a", Members: []string{"a"}, Root: "a"},
		`"a" lists the member "b" more than once`:            {ID: "a", Members: []string{"b", "a", "b"}, Root: "a"},
		`"a" lists the member "c", which is not in the view`: {ID: "a", Members: []string{"a", "b", "c"}, Root: "a"},
	} {
		supplied := builder.Supplied(func(string, []string) (spec.Tuple, bool) { return tuple, true })
		m := New(Config{Roster: peer.Roster{"a", "b", "c"}, Members: []peer.Rank{0, 1}, Builder: supplied})
		if got := m.Violations(); len(got) != 1 || got[0].Kind != spec.Tree || got[0].Detail != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

func TestDecliningIsNoViolation(t *testing.T) {
	declines := builder.Supplied(func(string, []string) (spec.Tuple, bool) { return spec.Tuple{}, false })
	m := New(Config{Roster: names(2), Members: []peer.Rank{0, 1}, Builder: declines})
	m.Resend()
	if m.Phase() != GaveUp || len(m.Violations()) > 0 || len(m.Drain()) > 0 {
		t.Errorf("%v: %v", m.Phase(), m.Violations())
	}
}

// largeBuilders has every built-in builder, with Perlman's on a grid.
func largeBuilders(roster peer.Roster) map[string]builder.Builder {
	zones, grid := map[string]string{}, map[string][]string{}
	for i, name := range roster {
		zones[name] = roster[i%7]
		grid[name] = []string{roster[(i+1)%len(roster)], roster[(i+50)%len(roster)]}
	}
	return map[string]builder.Builder{
		"star": builder.Star(), "chain": builder.Chain(), "4-ary": builder.KAry(4),
		"zones": builder.Zones(zones, 4), "perlman": builder.Perlman(grid),
	}
}

func TestLargeViewsNeedNoTimer(t *testing.T) {
	roster := names(2000)
	for name, b := range largeBuilders(roster) {
		machines := startView(roster, addresses(len(roster)), b)
		runUntilQuiet(machines)
		if certified := count(machines, Certified); certified != len(roster) {
			t.Errorf("%s: %d certified", name, certified)
		}
	}
}

func TestTwelveMessagesAnEdge(t *testing.T) {
	roster := names(30)
	machines, sent := startView(roster, addresses(len(roster)), builder.KAry(3)), 0
	for speakers := addresses(len(roster)); len(speakers) > 0; speakers = speakers[1:] {
		for _, send := range machines[speakers[0]].Drain() {
			machines[send.To].Receive(speakers[0], send.Message)
			speakers, sent = append(speakers, send.To), sent+1
		}
	}
	requireOutcome(t, machines, true)
	if edges := len(roster) - 1; sent != 12*edges {
		t.Errorf("%d messages over %d edges", sent, edges)
	}
}

func BenchmarkTenThousandNodes(b *testing.B) {
	roster := names(10_000)
	for name, recipe := range largeBuilders(roster) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				runUntilQuiet(startView(roster, addresses(len(roster)), recipe))
			}
		})
	}
}

// drawMessage keeps near the values that mean something, where a guard could be wrong.
func drawMessage(t *rapid.T) Message {
	small := rapid.OneOf(rapid.Uint64Range(0, 3), rapid.Uint64())
	round, up, number := small.Draw(t, "round"), rapid.Bool().Draw(t, "up"), small.Draw(t, "number")
	counting := treecheck.Counting{Round: round, Up: up, Summary: treecheck.Count(number)}
	return Message{
		Stage: Stage(rapid.IntRange(0, 3).Draw(t, "stage")),
		Build: builder.Message{Kind: builder.Kind(rapid.IntRange(0, 4).Draw(t, "kind")), Distance: uint32(number), Counting: counting},
		Tree:  treecheck.Message{IsGreeting: number == 3, Greeting: treecheck.Greeting{Up: up, Distance: round}, Counting: counting},
		IDs:   uniqueid.Message{Round: round, Up: up, Query: uniqueid.Query{All: number == 1}, Summary: make(uniqueid.Products, number%6)},
	}
}

func TestAnyMessageIsSurvived(t *testing.T) {
	roster := names(4)
	builders := []builder.Builder{builder.Chain(), builder.Perlman(map[string][]string{roster[1]: roster, roster[2]: roster})}
	rapid.Check(t, func(t *rapid.T) {
		machines := startView(roster, addresses(len(roster)), rapid.SampledFrom(builders).Draw(t, "builder"))
		for range 20 {
			address := rapid.IntRange(0, len(roster)-1).Draw(t, "to")
			machines[address].Receive(peer.Rank(rapid.IntRange(0, 5).Draw(t, "from")), drawMessage(t))
			machines[address].Resend()
			for from, m := range machines {
				for _, send := range m.Drain() {
					if int(send.To) == from || int(send.To) >= len(roster) {
						t.Fatalf("node %d sent to %d", from, send.To)
					}
					machines[send.To].Receive(peer.Rank(from), send.Message)
				}
			}
		}
	})
}

func TestUnknownStageIsRefused(t *testing.T) {
	decoder := codec.Decoder([]byte{9, 0, 0})
	new(Message).Visit(&decoder)
	if err := decoder.Finish(); err == nil || err.Error() != "unknown stage of tree setup 9" {
		t.Errorf("got %v", err)
	}
}
