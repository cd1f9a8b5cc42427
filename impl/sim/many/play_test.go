package many_test

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/impl/sim/many"
)

var (
	schedules = flag.Uint64("schedules", 300, "how many seeded schedules to play")
	first     = flag.Uint64("first", 0, "the first of their seeds")
	replay    = flag.Int64("seed", -1, "play only this schedule, and print what happens")
)

// TestSchedulesOfManyLogs also counts what the schedules reached, so that it cannot pass by doing nothing.
func TestSchedulesOfManyLogs(t *testing.T) {
	if *replay >= 0 {
		if results, err := many.Play(sim.Seeded(uint64(*replay)), func(line string) { t.Log(line) }); err != nil {
			t.Fatalf("%v\n%+v", err, results)
		}
		return
	}
	reached, failures := map[string]uint64{}, 0
	for seed := *first; seed < *first+*schedules && failures < 10; seed++ {
		seen := map[string]bool{}
		results, err := many.Play(sim.Seeded(seed), func(line string) { seen[strings.SplitN(line, " ", 3)[1]] = true })
		if err != nil {
			failures++
			t.Errorf("%v\nreplay with: go test ./impl/sim/many -run TestSchedules -seed %d", err, seed)
		}
		for _, result := range results {
			seen[string(result.Verdict)] = true
			for _, violation := range result.Violations {
				seen[string(violation.Kind)] = true
			}
		}
		for name := range seen {
			reached[name]++
		}
	}
	t.Log("schedules that reached each thing:", reached)
	for name := range strings.FieldsSeq(`certified inconclusive agreement validity SetMembers Reshape Retire Recast
		Leave Unknown Unlike Cut Disturb Kill LoseDirectory PowerCut Dismiss Trim`) {
		if !t.Failed() && reached[name] < *schedules/100 {
			t.Errorf("only %d schedules reached %q", reached[name], name)
		}
	}
}

func TestASeedFixesTheRunOfManyLogs(t *testing.T) {
	for seed := range uint64(10) {
		var runs [2][]string
		for i := range runs {
			_, _ = many.Play(sim.Seeded(seed), func(line string) { runs[i] = append(runs[i], line) })
		}
		if !slices.Equal(runs[0], runs[1]) {
			t.Errorf("seed %d gives two runs", seed)
		}
	}
}
