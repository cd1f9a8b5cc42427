package bench

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

// alarmLog notes when agents log a violation. Unlike Wait, that does not hurry them.
type alarmLog struct{ times chan time.Time }

func newAlarmLog() *alarmLog { return &alarmLog{make(chan time.Time, 100)} }

func (*alarmLog) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }
func (l *alarmLog) WithAttrs([]slog.Attr) slog.Handler             { return l }
func (l *alarmLog) WithGroup(string) slog.Handler                  { return l }

func (l *alarmLog) Handle(_ context.Context, record slog.Record) error {
	if record.Message == "violation" {
		l.times <- record.Time
	}
	return nil
}

// last waits for so many alarms, and gives the time of the last.
func (l *alarmLog) last(count int) (at time.Time) {
	for range count {
		at = <-l.times
	}
	return at
}

// pass lets some time go by, idle or at Raft's pace.
func (c *cluster) pass(loaded bool, duration time.Duration) {
	if loaded {
		c.pace(duration)
	} else {
		time.Sleep(duration)
	}
}

// warmUp is long enough for a busy log to have spent the rounds that it saved up, and for an idle one to have them back.
func warmUp(random *rand.Rand) time.Duration {
	return time.Duration(200_000+random.IntN(50_000)) * time.Microsecond
}

// alarm is the time from a wrong decision at one of five agents until all five report it, with nobody waiting.
func alarm(b *testing.B, random *rand.Rand, loaded bool) time.Duration {
	c := startAgents(b, 5)
	defer c.close()
	c.pass(loaded, warmUp(random))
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
	for loaded && len(c.alarms.times) < len(c.agents) {
		c.pace(2 * time.Millisecond)
	}
	return c.alarms.last(len(c.agents)).Sub(began)
}

// wait is the time from the last member's decision until Wait returns at one of them.
func (c *cluster) wait(random *rand.Rand, loaded bool) time.Duration {
	c.pass(loaded, time.Duration(10_000+random.IntN(50_000))*time.Microsecond)
	c.decide(1)
	slot, agent, began, took := c.next-1, c.agents[random.IntN(len(c.agents))], time.Now(), make(chan time.Duration, 1)
	go func() {
		check(agent.Wait(c.Context(), slot))
		took <- time.Since(began)
	}()
	for loaded && len(took) == 0 {
		c.pace(time.Millisecond)
	}
	return <-took
}

// underLoads reports the spread of some samples, idle and at Raft's pace.
func underLoads(b *testing.B, count int, sample func(b *testing.B, random *rand.Rand, loaded bool) time.Duration) {
	for _, load := range []string{"idle", "50k"} {
		b.Run("load="+load, func(b *testing.B) {
			var samples []time.Duration
			for random := rand.New(rand.NewPCG(1, 1)); b.Loop(); {
				for range count {
					samples = append(samples, sample(b, random, load != "idle"))
				}
			}
			reportSpread(b, samples)
		})
	}
}

func BenchmarkAlarm(b *testing.B) { underLoads(b, 100, alarm) }

func BenchmarkWait(b *testing.B) {
	c := startAgents(b, 3)
	defer c.close()
	underLoads(b, 300, func(_ *testing.B, random *rand.Rand, loaded bool) time.Duration { return c.wait(random, loaded) })
}

func reportSpread(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(samples[len(samples)/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(samples[len(samples)*99/100-1].Seconds()*1000, "p99-ms")
}
