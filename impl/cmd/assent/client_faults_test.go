package main

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/client"
	"github.com/assent-go/assent/spec"
)

// clientCluster is a correct replicated log of three nodes, each with a client and a real sidecar.
type clientCluster struct {
	t        *testing.T
	language string
	sidecars []*sidecarProcess
	nodes    []*node
	stats    [3]client.Stats
	slot     uint64
}

func startClientCluster(t *testing.T, language string) *clientCluster {
	c := &clientCluster{t: t, language: language, nodes: make([]*node, 3)}
	c.sidecars = startSidecars(t, "a b c", "--in-flight", "1s", "--once", "--clock-skew", "0s", "--predicate", "count(leader) <= 1")
	for i := range c.nodes {
		c.startNode(i, true)
	}
	return c
}

func (c *clientCluster) startNode(i int, firstRun bool) {
	c.nodes[i] = startNode(c.t, c.language, nodeSettings{Address: c.sidecars[i].api, FirstRun: firstRun, MaxFacts: 1000, Timeout: 300 * time.Millisecond})
}

// valueAt is not UTF-8. As a string of JSON, it would equal its neighbours.
func valueAt(slot uint64) string { return fmt.Sprint(slot/64) + string([]byte{0x80 + byte(slot%64)}) }

// round has each node propose five values, and then all decide them. It never waits for a sidecar.
func (c *clientCluster) round() {
	const slots = 15
	first, began := c.slot+1, time.Now().UnixNano()
	c.slot += slots
	var proposed, decided [3][]call
	for slot := first; slot <= c.slot; slot++ {
		proposer, value := slot%3, valueAt(slot)
		if proposed[proposer] = append(proposed[proposer], proposal(value)); slot < first+3 {
			proposed[proposer] = append(proposed[proposer], rejection(value), proposal(value))
		}
		for i := range decided {
			decided[i] = append(decided[i], call{Do: "decide", Slot: slot, Value: []byte(value), Prev: new(slot - 1)})
		}
		decided[proposer] = append(decided[proposer], call{Do: "ack", Slot: slot, Value: []byte(value), Start: began, End: time.Now().UnixNano()})
	}
	leader := int(first / slots % 3)
	decided[leader] = append(decided[leader], call{Do: "lead", Slot: first})
	for i, n := range c.nodes {
		n.report(proposed[i]...)
	}
	for i, n := range c.nodes {
		c.stats[i] = n.report(append(decided[i],
			call{Do: "state", Slot: c.slot, Value: []byte(valueAt(c.slot))},
			call{Do: "read", Slot: c.slot, Start: began, End: time.Now().UnixNano()},
			call{Do: "observe", Slot: first, Vars: fmt.Appendf(nil, `{"leader":%t}`, i == leader)})...)
	}
}

// loadUntil runs at least one round.
func (c *clientCluster) loadUntil(what string, holds func() bool) {
	c.t.Helper()
	eventually(c.t, what, func() bool {
		c.round()
		time.Sleep(10 * time.Millisecond)
		return holds()
	})
}

func (c *clientCluster) loadUntilRetried(i int) {
	before := c.stats[i].Retries
	c.loadUntil("two retries", func() bool { return c.stats[i].Retries >= before+2 })
}

// heal goes on until no loss casts doubt on new slots, and the last is certified. Any alarm on the way is false.
func (c *clientCluster) heal() {
	c.t.Helper()
	flush := func() {
		for _, n := range c.nodes {
			n.deliver()
		}
	}
	flush()
	c.loadUntil("validity to be checked again", func() bool {
		flush()
		status := c.nodes[0].status(nil)
		if len(status.Violations) > 0 {
			c.t.Fatalf("false alarm: %+v", status.Violations[0])
		}
		return len(status.Coverage.Members) == 3 && len(status.Lossy) == 0 && slices.Contains(status.Checked, spec.Validity)
	})
	for _, n := range c.nodes {
		n.expect(call{Do: "wait", Slot: c.slot}, "")
	}
}

// untilLossy keeps heal from going by a status from before the loss.
func (c *clientCluster) untilLossy(i int) {
	c.t.Helper()
	c.sidecars[0].until("a loss", func(s spec.Status) bool { return slices.Contains(s.Lossy, c.sidecars[i].id) || len(s.Violations) > 0 })
}

// crashWithAQueue kills a node whose proposals the others have decided, but its sidecar has not heard of.
func (c *clientCluster) crashWithAQueue(i int, firstRun bool) {
	applied := c.slot
	c.sidecars[i].end(syscall.SIGKILL)
	c.loadUntilRetried(i)
	c.nodes[i].kill()
	c.sidecars[i].start()
	c.startNode(i, firstRun)
	c.nodes[i].deliver(call{Do: "resume", Slot: applied})
	for slot := applied + 1; slot <= c.slot; slot++ {
		c.nodes[i].report(decision(slot, valueAt(slot)))
	}
}

func TestClientsRaiseNoFalseAlarmAndFindPlantedFaults(t *testing.T) {
	inEachLanguage(t, func(t *testing.T, language string) {
		c := startClientCluster(t, language)
		a, b, last := c.sidecars[0], c.sidecars[1], c.sidecars[2]
		c.heal()

		t.Log("a sidecar is killed, and its client tries again")
		a.end(syscall.SIGKILL)
		c.loadUntilRetried(0)
		a.start()
		c.heal()

		t.Log("a sidecar is frozen, and then takes both the requests that timed out and their repeats")
		b.signal(syscall.SIGSTOP)
		c.loadUntilRetried(1)
		b.signal(syscall.SIGCONT)
		c.heal()

		t.Log("a sidecar is away until the queue has overflowed")
		last.end(syscall.SIGTERM)
		c.loadUntil("a full queue", func() bool { return c.stats[2].Queued == 1000 })
		dropped := c.stats[2].Dropped
		c.loadUntil("dropped facts", func() bool { return c.stats[2].Dropped > dropped+100 })
		last.start()
		c.untilLossy(2)
		c.heal()

		t.Log("a node dies with a queue, and replays its log")
		c.crashWithAQueue(1, false)
		c.untilLossy(1)
		c.heal()

		t.Log("all decide a value that nobody proposed, and then one decides another value than the rest")
		c.nodes[0].deliver(proposal("\xfe"), proposal("\xff"))
		for i, n := range c.nodes {
			n.deliver(decision(c.slot+1, "invented"), decision(c.slot+2, []string{"\xfe", "\xfe", "\xff"}[i]))
		}
		for i, n := range c.nodes {
			c.sidecars[i].untilViolation(spec.Validity, c.slot+1, "[[a b c]]")
			status := c.sidecars[i].until("both", func(s spec.Status) bool {
				return len(s.Violations) > 1 && len(slices.Concat(s.Violations[1].Groups...)) == 3
			})
			if second := status.Violations[1]; len(status.Violations) != 2 || fmt.Sprint(second.Kind, second.Groups) != "agreement[[a b] [c]]" {
				t.Errorf("the violations are %+v", status.Violations)
			}
			n.expect(call{Do: "wait", Slot: c.slot + 1}, "violation")
			n.expect(call{Do: "close"}, "")
		}
	})
}

// The test above can fail: without the loss that a client reports at its start, the crash does raise an alarm.
func TestAClientThatHidesARestartRaisesAFalseAlarm(t *testing.T) {
	c := startClientCluster(t, "go")
	c.crashWithAQueue(1, true)
	c.sidecars[0].until("an alarm", func(s spec.Status) bool { return len(s.Violations) > 0 && s.Violations[0].Kind == spec.Validity })
}
