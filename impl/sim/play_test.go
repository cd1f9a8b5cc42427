package sim_test

import (
	"flag"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

var (
	schedules = flag.Uint64("schedules", 2400, "how many seeded schedules to play")
	first     = flag.Uint64("first", 0, "the first of their seeds")
	replay    = flag.Int64("seed", -1, "play only this schedule, and print its actions")
)

func play(t *testing.T, seed uint64, observe func(sim.Action)) spec.Result {
	t.Helper()
	const again = "replay with: go test ./impl/sim -run 'TestSchedules$' -v -seed"
	defer func() {
		if cause := recover(); cause != nil {
			t.Logf("%s %d", again, seed)
			panic(cause)
		}
	}()
	result, err := sim.Play(sim.Seeded(seed), observe)
	if err != nil {
		t.Errorf("%v\n%s %d", err, again, seed)
	}
	return result
}

// TestSchedules fails on any miss, false alarm, false certificate or failure to
// come to rest. It also counts what the schedules reached, so that it cannot
// pass by doing nothing.
func TestSchedules(t *testing.T) {
	if *replay >= 0 {
		t.Logf("%+v", play(t, uint64(*replay), func(a sim.Action) {
			if a.Name != "Send" {
				fmt.Printf("%s %s %s %+v\n", a.Node, a.Name, a.Other, a.Fact)
			}
		}))
		return
	}
	var mutex sync.Mutex
	// A long run goes on after a failure, so that it shows several.
	var failures atomic.Int32
	reached := map[string]uint64{}
	t.Run("shards", func(t *testing.T) {
		const shards = 4
		for shard := range uint64(shards) {
			t.Run(fmt.Sprint(shard), func(t *testing.T) {
				t.Parallel()
				for seed := *first + shard; seed < *first+*schedules && failures.Load() < 10; seed += shards {
					seen := map[string]bool{}
					result := play(t, seed, func(a sim.Action) { seen[a.Name], seen[a.Message] = true, true })
					if result.Verdict == "" {
						failures.Add(1)
					}
					seen[string(result.Verdict)] = true
					for _, violation := range result.Violations {
						seen[string(violation.Kind)] = true
						if violation.Operations != nil {
							seen["stale "+string(violation.Operations[1].Op)] = true
						}
					}
					mutex.Lock()
					for name := range seen {
						reached[name]++
					}
					mutex.Unlock()
				}
			})
		}
	})
	t.Log("schedules that reached each thing:", reached)
	for _, name := range []string{
		"certified", "inconclusive", "violation", "agreement", "validity", "irrevocability", "state", "once",
		"leadership", "durability", "stale read", "stale ack", "rejected", "Crash", "Lose", "Resend", "Repeat", "Trim", "call", "hurry",
	} {
		if !t.Failed() && reached[name] < *schedules/200 {
			t.Errorf("only %d schedules reached %q", reached[name], name)
		}
	}
}

func TestASeedFixesTheRun(t *testing.T) {
	for seed := range uint64(20) {
		var runs [2][]sim.Action
		for i := range runs {
			play(t, seed, func(a sim.Action) { runs[i] = append(runs[i], a) })
		}
		for i := range min(len(runs[0]), len(runs[1])) {
			if runs[0][i] != runs[1][i] {
				t.Fatalf("seed %d, action %d:\n%s", seed, i, cmp.Diff(runs[0][i], runs[1][i]))
			}
		}
		if len(runs[0]) != len(runs[1]) {
			t.Fatalf("seed %d took %d actions, then %d", seed, len(runs[0]), len(runs[1]))
		}
	}
}

// TestAgainstTheOracle lets rapid pick the moves, settle at any point, and
// shrink whatever fails.
func TestAgainstTheOracle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		game, err := sim.NewGame(func(n int) int { return rapid.IntRange(0, n-1).Draw(t, "choice") }, nil)
		must := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		must(err)
		t.Repeat(map[string]func(*rapid.T){
			"work":  func(*rapid.T) { game.Work() },
			"burst": func(*rapid.T) { game.Work(); game.Work(); game.Work() },
			"fault": func(*rapid.T) { game.Fault() },
			"hurry": func(*rapid.T) { game.Hurry() },
			"step":  func(*rapid.T) { game.Step() },
			"pause": func(*rapid.T) { must(game.Pause()) },
			"split and settle": func(*rapid.T) {
				game.Split()
				must(game.Settle())
			},
		})
		must(game.Finish())
	})
}
