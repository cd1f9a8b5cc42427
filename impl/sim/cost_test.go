package sim_test

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// meter is a cluster whose traffic is counted. It is too large for the naive oracle.
type meter struct {
	*sim.Cluster
	t     *testing.T
	names []string
	// rounds has each round's query, and the sizes of its messages by kind.
	rounds []*round
	// others counts the messages that belong to no round.
	others map[string]int
}

type round struct {
	query string
	sizes map[string]map[int]int
}

func newMeter(t *testing.T, size int, config sim.Config) *meter {
	m := &meter{t: t, others: map[string]int{}}
	for i := range size {
		m.names = append(m.names, fmt.Sprintf("n%04d", i))
	}
	config.Members, config.Unjudged = m.names, true
	config.Observe = func(a sim.Action) {
		switch {
		case a.Name == "Begin":
			m.rounds = append(m.rounds, &round{m.State(a.Node).Query, map[string]map[int]int{"query": {}, "summary": {}}})
		case a.Message == "query" || a.Message == "summary":
			m.rounds[len(m.rounds)-1].sizes[a.Message][a.Size]++
		case a.Name == "Send":
			m.others[a.Message]++
		}
	}
	var err error
	if m.Cluster, err = sim.New(config); err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *meter) forget() { m.rounds, m.others = nil, map[string]int{} }

func (m *meter) run(duration time.Duration) {
	if err := m.Run(duration); err != nil {
		m.t.Fatal(err)
	}
}

// decide has every node decide the slots, with no time passing. The last node
// proposes them, so its bits have to travel the whole way up. At the bad slot
// it decides something else.
func (m *meter) decide(lo, hi uint64, valueSize int, bad uint64) {
	proposer := m.names[len(m.names)-1]
	for slot := lo; slot <= hi; slot++ {
		value := fmt.Sprintf("%0*d", valueSize, slot)
		m.Report(spec.Fact{Node: proposer, Op: spec.Propose, Value: value})
		for _, name := range m.names {
			fact := spec.Fact{Node: name, Op: spec.Decide, Slot: slot, Value: value}
			if slot == bad && name == proposer {
				fact.Value, fact.Internal = "other", true
			}
			m.Report(fact)
		}
	}
}

func (m *meter) expect(verdict spec.Verdict, through uint64) {
	for _, name := range m.names {
		if got := m.Result(name); got.Verdict != verdict || got.CertifiedThrough == nil || *got.CertifiedThrough != through {
			m.t.Fatalf("%s says %+v, want %s through %d", name, got, verdict, through)
		}
	}
}

func TestARoundIsOneMessageUpAnEdgeOfOneSize(t *testing.T) {
	var want []round
	for _, c := range []struct {
		nodes, valueSize int
		tree             sim.Shape
	}{{5, 8, ""}, {5, 4096, sim.Chain}, {1000, 8, ""}, {1000, 8, sim.Zones}} {
		m := newMeter(t, c.nodes, sim.Config{Tree: c.tree})
		m.decide(1, 10, c.valueSize, 0)
		m.run(time.Second)
		m.forget()
		m.decide(11, 60, c.valueSize, 0)
		m.run(time.Second)
		m.expect(spec.Certified, 60)

		var got []round
		for _, r := range m.rounds {
			oneSize := round{r.query, map[string]map[int]int{}}
			for kind, sizes := range r.sizes {
				for size, count := range sizes {
					if count != c.nodes-1 || len(sizes) != 1 {
						t.Fatalf("%+v, %s: want %d messages of one size as %s, got (size:count) %v", c, r.query, c.nodes-1, kind, sizes)
					}
					oneSize.sizes[kind] = map[int]int{size: 1}
				}
			}
			got = append(got, oneSize)
		}
		if want == nil {
			want = got
			t.Logf("rounds, and the size of each message: %v", want)
		}
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(round{})); diff != "" {
			t.Errorf("%+v differs from five nodes (-five +this):\n%s", c, diff)
		}
	}
	if !slices.ContainsFunc(want, func(r round) bool { return strings.HasPrefix(r.query, "Scan") && len(r.sizes) == 2 }) {
		t.Errorf("no Scan was measured: %v", want)
	}
}

func TestAnIdleClusterOnlyRenewsItsLeases(t *testing.T) {
	m := newMeter(t, 5, sim.Config{})
	m.decide(1, 10, 8, 0)
	m.run(time.Second)
	m.forget()
	m.run(time.Minute)
	m.expect(spec.Certified, 10)
	// Each follower sends one Join a second, and gets one answer.
	if diff := cmp.Diff(map[string]int{"view": 4 * 2 * 60}, m.others); diff != "" || len(m.rounds) > 0 {
		t.Errorf("%d rounds, and other messages (-want +got):\n%s", len(m.rounds), diff)
	}
}

func TestTheSearchIsLogarithmic(t *testing.T) {
	for _, length := range []uint64{1 << 6, 1 << 10, 1 << 14} {
		m := newMeter(t, 3, sim.Config{Page: 4})
		m.run(time.Second)
		m.forget()
		bad := length * 2 / 3
		m.decide(1, length, 8, bad)
		m.run(time.Second)
		m.expect(spec.Violated, bad-1)
		if most := 2*bits.Len64(length) + 10; len(m.rounds) > most {
			t.Errorf("%d slots took %d rounds, want at most %d", length, len(m.rounds), most)
		}
	}
}
