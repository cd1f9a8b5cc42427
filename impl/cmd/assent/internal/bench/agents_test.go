package bench

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"net"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

const (
	valueBytes = 256
	// raftPace is about what three hashicorp/raft processes decide in a second on two cores.
	raftPace = 50_000
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// cost is what this process has used.
type cost struct {
	cpu         time.Duration
	allocations uint64
}

func used() cost {
	var usage syscall.Rusage
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return cost{time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), memory.Mallocs}
}

// measure gives the CPU time in nanoseconds, and the allocations, of all threads for each of so many things.
func measure(things int, work func()) (cpu, allocations float64) {
	before := used()
	work()
	after := used()
	return float64(after.cpu-before.cpu) / float64(things), float64(after.allocations-before.allocations) / float64(things)
}

// cluster is live agents on loopback, with default settings.
type cluster struct {
	testing.TB
	agents []*assent.Agent
	next   uint64
	value  []byte
	alarms *alarmLog
}

func startAgents(b testing.TB, size int) *cluster {
	c, peers := &cluster{TB: b, value: make([]byte, valueBytes), alarms: newAlarmLog()}, map[string]string{}
	var listeners []net.Listener
	for i := range size {
		listeners = append(listeners, must(net.Listen("tcp", "127.0.0.1:0")))
		peers[fmt.Sprint(i)] = listeners[i].Addr().String()
	}
	for i, listener := range listeners {
		c.agents = append(c.agents, must(assent.Start(assent.Config{ID: fmt.Sprint(i), Peers: peers, Listener: listener, ValidityFrom: new(uint64), Logger: slog.New(c.alarms)})))
	}
	c.decide(1)
	c.await(c.next - 1)
	return c
}

func (c *cluster) close() {
	for _, agent := range c.agents {
		check(agent.Close())
	}
}

// decide has the last agent propose some new values, and all decide them.
func (c *cluster) decide(count int) {
	for range count {
		binary.LittleEndian.PutUint64(c.value, c.next)
		for _, agent := range c.agents[max(0, len(c.agents)-1):] {
			agent.Propose(c.value)
		}
		for _, agent := range c.agents {
			agent.Decide(assent.Decision{Slot: c.next, Value: c.value, Tag: 1})
		}
		c.next++
	}
}

func (c *cluster) await(slot uint64) { check(c.agents[0].Wait(c.Context(), slot)) }

// flood decides as fast as the agents can certify, and drops nothing.
func (c *cluster) flood(count int) {
	const burst = 8192
	for range count / burst {
		c.decide(burst)
		c.await(c.next - min(c.next, 3*burst))
	}
	c.await(c.next - 1)
}

// pace decides at raftPace for a while.
func (c *cluster) pace(duration time.Duration) {
	first := c.next
	for began := time.Now(); time.Since(began) < duration; time.Sleep(500 * time.Microsecond) {
		c.decide(int(time.Since(began).Seconds()*raftPace) - int(c.next-first))
	}
}
