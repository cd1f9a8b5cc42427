package logs

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
)

func TestTheTimersAgreeWithASearchOfAllLogs(t *testing.T) {
	for seed := range uint64(200) {
		random, all := rand.New(rand.NewPCG(seed, 0)), make([]Log, 1+seed%40)
		wakes := slices.Repeat([]time.Duration{agent.Never}, len(all))
		var heap timers
		for range 300 {
			log, wake := &all[random.IntN(len(all))], []time.Duration{agent.Never, time.Duration(random.IntN(50))}[min(random.IntN(3), 1)]
			// Tick takes them from the top.
			if len(heap) > 0 && random.IntN(3) == 0 {
				log = heap[0]
			}
			heap.set(log, wake)
			for i := range all {
				if &all[i] == log {
					wakes[i] = wake
				}
				if place := all[i].place; (place == 0) != (wakes[i] == agent.Never) || place != 0 && heap[place-1] != &all[i] {
					t.Fatalf("seed %d: a log that wakes at %v has place %d", seed, wakes[i], place)
				}
			}
			if heap.next() != slices.Min(wakes) {
				t.Fatalf("seed %d: the next is %v, and the earliest %v", seed, heap.next(), slices.Min(wakes))
			}
		}
	}
}
