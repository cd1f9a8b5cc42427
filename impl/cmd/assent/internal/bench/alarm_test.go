package bench

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

// alarm is the time from a wrong decision at one of five agents until all five report it.
func alarm(b *testing.B, random *rand.Rand, loaded bool) time.Duration {
	c := startAgents(b, 5)
	defer c.close()
	pass := time.Sleep
	if loaded {
		pass = c.pace
	}
	pass(20*time.Millisecond + time.Duration(random.IntN(10_000))*time.Microsecond)

	slot, odd := c.next, random.IntN(len(c.agents))
	c.next++
	began := time.Now()
	for i, agent := range c.agents {
		decision := assent.Decision{Slot: slot, Value: []byte("right"), Internal: true}
		if i == odd {
			decision.Value = []byte("wrong")
		}
		agent.Decide(decision)
	}
	var waiting sync.WaitGroup
	for _, agent := range c.agents {
		waiting.Go(func() {
			if err := agent.Wait(b.Context(), slot); !errors.Is(err, assent.ErrViolation) {
				b.Error(err)
			}
		})
	}
	took := make(chan time.Duration, 1)
	go func() { waiting.Wait(); took <- time.Since(began) }()
	for loaded && len(took) == 0 {
		c.pace(2 * time.Millisecond)
	}
	return <-took
}

func BenchmarkAlarm(b *testing.B) {
	for _, load := range []string{"idle", "50k"} {
		b.Run("load="+load, func(b *testing.B) {
			var samples []time.Duration
			for random := rand.New(rand.NewPCG(1, 1)); b.Loop(); {
				for range 300 {
					samples = append(samples, alarm(b, random, load != "idle"))
				}
			}
			slices.Sort(samples)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(samples[len(samples)/2].Seconds()*1000, "p50-ms")
			b.ReportMetric(samples[len(samples)*99/100-1].Seconds()*1000, "p99-ms")
		})
	}
}
