package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

func leaders(t *testing.T) *predicate.Set[predicate.Vars] {
	set, err := predicate.Parse("count(leader) <= 1", "!any(leader) || min(term) == max(term) && same(term) && sum(term) >= 0")
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// Settle holds the agents to the rows brought together in one place.
func TestPredicatesUnderFaults(t *testing.T) {
	set, verdicts := leaders(t), map[spec.Verdict]int{}
	for seed := range uint64(200) {
		choose, members := sim.Seeded(seed), []string{"a", "b", "c", "d"}
		c, err := sim.New(sim.Config{Options: spec.Options{Members: members}, Seed: seed, Predicates: set, Page: uint32(choose(4)), Tree: sim.Shapes()[choose(3)]})
		if err != nil {
			t.Fatal(err)
		}
		next, buggy := map[string]uint64{}, choose(3) == 0
		observe := func(node string) {
			if round := next[node]; c.Up(node) && round < 12 {
				c.Observe(node, set.At(round*7%12, predicate.Vars{"term": round, "leader": node == members[round%4] || buggy && choose(12) == 0}))
				next[node]++
			}
		}
		for range 50 {
			switch node := members[choose(4)]; choose(12) {
			case 0:
				c.Crash(node)
			case 1, 2:
				c.Restart(node, true)
			case 3:
				c.Partition(members[:choose(4)])
			case 4:
				c.Disturb(sim.Weather{Loss: 0.2, Duplication: 0.2, Delay: 20 * time.Millisecond})
			default:
				observe(node)
			}
			err = c.Run(time.Duration(choose(200)) * time.Millisecond)
		}
		if err == nil {
			err = c.Settle()
		}
		c.Heal()
		whole := choose(3) > 0
		for _, node := range members {
			for c.Restart(node, true); whole && next[node] < 12; {
				observe(node)
			}
		}
		if err == nil {
			err = c.Settle()
		}
		verdict := c.Result("a").Verdict
		if verdicts[verdict]++; err != nil || whole && verdict == spec.Inconclusive {
			t.Fatalf("seed %d: %v: %+v", seed, err, c.Result("a"))
		}
	}
	if min(verdicts[spec.Certified], verdicts[spec.Violated], verdicts[spec.Inconclusive]) < 20 {
		t.Errorf("some verdict is too rare to be tested: %v", verdicts)
	}
}

func TestRoundOfPredicatesIsOneMessagePerNodeOfOneSize(t *testing.T) {
	set, sizes := leaders(t), map[int]bool{}
	for _, count := range []int{5, 300} {
		var members []string
		for i := range count {
			members = append(members, fmt.Sprintf("n%03d", i))
		}
		var c *sim.Cluster
		messages := 0
		c, err := sim.New(sim.Config{Options: spec.Options{Members: members}, Predicates: set, Unjudged: true, Observe: func(a sim.Action) {
			if a.Message == "summary" && c.State(a.Node).Query == "Evaluate 1..1" {
				messages++
				sizes[a.Size] = true
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		if err := c.Settle(); err != nil {
			t.Fatal(err)
		}
		for i, node := range members {
			c.Observe(node, set.At(1, predicate.Vars{"term": 1, "leader": i == 3}))
		}
		if err := c.Settle(); err != nil || messages != count-1 || len(sizes) != 1 || c.Result("n001").Verdict != spec.Certified {
			t.Errorf("%d nodes sent %d messages, of sizes %v: %v", count, messages, sizes, err)
		}
	}
}

// Here each series has its own pace, and rounds come late, or never. Half of the runs evict.
func TestSeriesSilenceAndHistoriesUnderFaults(t *testing.T) {
	set, err := predicate.Parse("per term, among reporters: count(won) <= 1", "per index, among reporters: same(entry)", "per step: rising(commit)", "per step: steady(term, vote)")
	if err != nil {
		t.Fatal(err)
	}
	verdicts := map[spec.Verdict]int{}
	for seed := range uint64(150) {
		choose, members := sim.Seeded(seed), []string{"a", "b", "c"}
		retention, buggy := 3*choose(2), choose(2) == 0
		c, err := sim.New(sim.Config{Options: spec.Options{Members: members}, Seed: seed, Predicates: set, Page: uint32(choose(4)), Retention: retention})
		if err != nil {
			t.Fatal(err)
		}
		said := map[string]bool{}
		observe := func(node, per string, round int) {
			key, slip := fmt.Sprint(node, per, round), 0
			if buggy && choose(8) == 0 {
				slip = 3
			}
			if series, err := set.Per(per); err == nil && c.Up(node) && !said[key] && (per != "term" || node == members[round%3] || slip > 0) {
				said[key] = true
				c.Observe(node, series.At(uint64(round), predicate.Vars{"won": true, "entry": round + slip, "commit": round - slip, "term": round / 4, "vote": slip}))
			}
		}
		for _, per := range []string{"term", "index", "step"} {
			observe("a", per, 0)
		}
		for step := 0; step < 80 && err == nil; step++ {
			switch node := members[choose(3)]; choose(16) {
			case 0:
				c.Crash(node)
			case 1, 2:
				c.Restart(node, true)
			case 3:
				c.Partition(members[:choose(3)])
			case 4:
				if buggy && c.Up(node) {
					c.AcknowledgeThrough(node, uint64(choose(6)))
				}
			default:
				observe(node, []string{"term", "index", "step"}[choose(3)], step/6+choose(3))
			}
			err = c.Run(time.Duration(choose(100)) * time.Millisecond)
		}
		c.Heal()
		for _, node := range members {
			c.Restart(node, true)
		}
		if err == nil {
			err = c.Settle()
		}
		result := c.Result("a")
		if verdicts[result.Verdict]++; err != nil || !buggy && result.Verdict != spec.Certified {
			t.Fatalf("seed %d: %v: %+v", seed, err, result)
		}
	}
	if min(verdicts[spec.Certified], verdicts[spec.Violated]) < 30 {
		t.Errorf("some verdict is too rare to be tested: %v", verdicts)
	}
}

// smallCluster is a and b, who keep two rounds. What it returns reports a round, and lets the agents come to rest.
func smallCluster(t *testing.T, text string) (*sim.Cluster, func(node string, round uint64, x int)) {
	set, err := predicate.Parse("per step" + text)
	if err != nil {
		t.Fatal(err)
	}
	steps, _ := set.Per("step")
	c, err := sim.New(sim.Config{Options: spec.Options{Members: []string{"a", "b"}}, Predicates: set, Retention: 2})
	if err != nil {
		t.Fatal(err)
	}
	return c, func(node string, round uint64, x int) {
		t.Helper()
		c.Observe(node, steps.At(round, predicate.Vars{"x": x}))
		if err := c.Settle(); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAMemberBehindAPartitionIsNotSilent(t *testing.T) {
	c, observe := smallCluster(t, ", among reporters: sum(x) <= 1")
	c.Partition([]string{"a"})
	for round := range uint64(4) {
		observe("a", round, int(1-min(round, 1)))
		observe("b", round, int(1-min(round, 1)))
	}
	c.Heal()
	if observe("a", 4, 0); c.Result("a").Compared.Expired == 0 {
		t.Errorf("round 0 is false, and has gone without a trace: %+v", c.Result("a"))
	}
}

func TestANodeOverTimeNeedsNoOtherAndOutlastsEviction(t *testing.T) {
	c, observe := smallCluster(t, ": rising(x)")
	for round := range uint64(5) {
		observe("a", 100+10*round, 7)
		observe("b", round, 1)
	}
	if result := c.Result("b"); result.Verdict != spec.Certified || result.Compared.Expired > 0 {
		t.Errorf("b numbers its rounds below those that a has evicted, and gets %+v", result)
	}
	c.Crash("a")
	c.SetRetention("a", 3)
	c.Restart("a", true)
	observe("a", 125, 6)
	if got := c.Result("b").Violations; len(got) != 1 || got[0].Slot != 125 {
		t.Errorf("round 125 is below the evicted round 120, and the violations are %+v", got)
	}
}
