package bench

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

const (
	manyLogs, busyLogs = 10_000, 1_000
	// logPace is the decisions a second in each busy log.
	logPace = 20
)

// logCluster is three agents with journals, and the same logs at each.
type logCluster struct {
	agents []*assent.Agent
	logs   [][3]*assent.Log
	next   []uint64
	value  []byte
	alarms *alarmLog
	// turn counts the decisions in the busy logs.
	turn int
}

func startLogs(b *testing.B) *logCluster {
	c, peers := &logCluster{logs: make([][3]*assent.Log, manyLogs), next: make([]uint64, manyLogs), value: make([]byte, valueBytes), alarms: newAlarmLog()}, map[string]string{}
	var listeners []net.Listener
	for i := range 3 {
		listeners = append(listeners, must(net.Listen("tcp", "127.0.0.1:0")))
		peers[fmt.Sprint(i)] = listeners[i].Addr().String()
	}
	for i, listener := range listeners {
		agent := must(assent.Start(assent.Config{
			ID: fmt.Sprint(i), Peers: peers, Listener: listener, ValidityFrom: new(uint64), DataDir: b.TempDir(), Logger: slog.New(c.alarms),
		}))
		b.Cleanup(func() { check(agent.Close()) })
		c.agents = append(c.agents, agent)
		for log := range c.logs {
			c.logs[log][i] = agent.Log(fmt.Sprint("shard-", log))
		}
	}
	return c
}

// decide has one agent propose a log's next value, and all decide it. The odd one, if there is one, decides another.
func (c *logCluster) decide(log, odd int) {
	c.next[log]++
	binary.LittleEndian.PutUint64(c.value, c.next[log])
	c.logs[log][log%3].Propose(c.value)
	for i, at := range c.logs[log] {
		decision := assent.Decision{Slot: c.next[log], Value: c.value, Tag: 1}
		if i == odd {
			decision.Tag++
		}
		at.Decide(decision)
	}
}

func (c *logCluster) awaitCertified() {
	for _, agent := range c.agents {
		for agent.Status().Verdict != spec.Certified {
			time.Sleep(100 * time.Millisecond)
		}
	}
}

func (c *logCluster) sent() (bytes uint64) {
	for _, agent := range c.agents {
		bytes += agent.Status().Counters.BytesSent
	}
	return bytes
}

// work keeps the busy logs at their pace until it is told to stop.
func (c *logCluster) work(stop func() bool) {
	for began, first := time.Now(), c.turn; !stop(); time.Sleep(time.Millisecond) {
		for due := first + int(time.Since(began).Seconds()*logPace*busyLogs); c.turn < due && !stop(); c.turn++ {
			c.decide(c.turn%busyLogs, -1)
		}
	}
}

func heapInUse() float64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	return float64(memory.HeapInuse)
}

// BenchmarkLogs has 10,000 logs of ten slots at three agents. Its figures are for one agent, as a third of those of the process.
func BenchmarkLogs(b *testing.B) {
	empty, began := heapInUse(), time.Now()
	c := startLogs(b)
	for log := range c.logs {
		for range 10 {
			c.decide(log, -1)
		}
		if log%busyLogs == 0 {
			check(c.logs[log][0].Wait(b.Context(), c.next[log]))
		}
	}
	c.awaitCertified()
	begun := time.Since(began)
	b.Run("load=none", func(b *testing.B) {
		const rest = 10 * time.Second
		for b.Loop() {
			time.Sleep(2 * time.Second)
			heap, sent := heapInUse(), c.sent()
			cpu, _ := measure(3, func() { time.Sleep(rest) })
			b.ReportMetric(100*cpu/float64(rest), "%core")
			b.ReportMetric(float64(c.sent()-sent)/3/rest.Seconds(), "sent-B/s")
			b.ReportMetric((heap-empty)/3/1e6, "heap-MB")
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(begun.Seconds(), "begin-s")
	})
	b.Run("load=1000", func(b *testing.B) {
		var samples []time.Duration
		began := time.Now()
		cpu, _ := measure(3, func() {
			for random := rand.New(rand.NewPCG(1, 1)); b.Loop(); {
				for _, log := range random.Perm(busyLogs)[:200] {
					samples = append(samples, c.alarm(log, random))
				}
			}
		})
		reportSpread(b, samples)
		b.ReportMetric(100*cpu/float64(time.Since(began)), "%core")
	})
}

// alarm is the time from a wrong decision in a busy log until all three agents have logged it.
func (c *logCluster) alarm(log int, random *rand.Rand) time.Duration {
	until := time.Now().Add(time.Duration(20+random.IntN(50)) * time.Millisecond)
	c.work(func() bool { return time.Now().After(until) })
	began := time.Now()
	c.decide(log, random.IntN(3))
	c.work(func() bool { return len(c.alarms.times) == 3 })
	took := c.alarms.last(3).Sub(began)
	check(c.logs[log][0].Acknowledge(c.next[log]))
	return took
}
