//go:build refine

package trace_test

import (
	"errors"
	"log/slog"
	"math"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/refinement/trace"
	"github.com/assent-go/assent/spec"
)

// TestLiveAgents records four agents with real clocks, goroutines and TCP. One
// joins late, two report what they should not, and two restart, with a journal and without.
func TestLiveAgents(t *testing.T) {
	t.Parallel()
	c := newLiveCluster(t, setting(4, 2, true))
	decide := func(slot uint64, kind string, nodes ...peer.Rank) {
		for _, n := range nodes {
			c.report(n, spec.Fact{Op: spec.Decide, Slot: slot, Value: valueAt(kind, slot), Prev: slot - 1, HasPrev: true})
		}
	}
	agree := func(from, through uint64, nodes ...peer.Rank) {
		for slot := from; slot <= through; slot++ {
			c.report(nodes[0], spec.Fact{Op: spec.Propose, Value: valueAt("true", slot)})
			decide(slot, "true", nodes...)
		}
	}

	c.start(1, 2, 3)
	agree(1, 4, 1, 2, 3)
	c.await("a certificate for three", sight{members: 3, through: 4}, 1, 2, 3)

	c.start(0)
	for slot := uint64(1); slot <= 4; slot++ {
		decide(slot, "true", 0)
	}
	agree(5, 8, 0, 1, 2, 3)
	c.await("a certificate for all", sight{members: 4, through: 8}, 0, 1, 2, 3)

	c.stop(0)
	c.await("a view without the root", sight{members: 3, through: 8}, 1, 2, 3)
	c.start(0)
	c.await("a certificate from the journal", sight{members: 4, through: 8}, 0, 1, 2, 3)

	// A slot that was certified is rewritten: irrevocability, agreement and validity.
	decide(7, "invented", 2)
	c.await("three violations", sight{members: 4, through: 6, findings: 3}, 0, 1, 2, 3)

	c.stop(0)
	agree(9, 9, 1, 3)
	c.report(2, spec.Fact{Op: spec.Propose, Value: valueAt("rival", 9)})
	decide(9, "rival", 2)
	c.await("one more, without the root", sight{members: 3, through: 6, findings: 4}, 1, 2, 3)

	c.start(0)
	c.await("the root, with its findings", sight{members: 4, through: 6, findings: 4}, 0, 1, 2, 3)

	c.stop(3)
	c.restartEmpty(3)
	decide(6, "true", 3)
	c.await("the findings, at an agent that had lost them", sight{members: 4, through: 6, findings: 4}, 0, 1, 2, 3)
	c.stop(0, 1, 2, 3)

	steps := c.recorder.Steps()
	if rejection := validate(t, models, c.constants, steps)[0]; rejection != nil {
		t.Errorf("step %d: %s", rejection.Step, rejection.Reason)
	}
	t.Logf("%d steps", len(steps))
	demand(t, steps, `Propose Decide Lose Join Form Install Crash Restart Take Begin Contribute Fold Report Conclude "Name"`)
	demandBothRestarts(t, steps)
}

type liveCluster struct {
	t         *testing.T
	constants trace.Constants
	// listeners outlast the runs, so that no other process takes an agent's port.
	listeners []*net.TCPListener
	addresses []string
	dirs      []string
	hosts     []*internals.Host

	// mutex guards the rest, and so puts the agents' actions in one order. An
	// agent tells of an action before it sends what follows from it.
	mutex    sync.Mutex
	recorder *trace.Recorder
	// inboxes has the facts that were reported, and that no agent is yet known to have taken.
	inboxes [][]spec.Fact
	sights  []sight
}

// sight is an agent's progress.
type sight struct {
	members, findings int
	through           uint64
}

func newLiveCluster(t *testing.T, constants trace.Constants) *liveCluster {
	size := constants.Nodes
	c := &liveCluster{
		t: t, constants: constants, recorder: trace.NewRecorder(roster(size), constants.Values),
		hosts: make([]*internals.Host, size), inboxes: make([][]spec.Fact, size), sights: make([]sight, size),
	}
	for range size {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = listener.Close() })
		c.listeners, c.addresses = append(c.listeners, listener), append(c.addresses, listener.Addr().String())
		c.dirs = append(c.dirs, t.TempDir())
	}
	return c
}

// start starts agents on whatever their journals hold.
func (c *liveCluster) start(nodes ...peer.Rank) {
	for _, n := range nodes {
		c.boot(n, true)
	}
}

// restartEmpty starts an agent that has lost its directory.
func (c *liveCluster) restartEmpty(n peer.Rank) {
	c.dirs[n] = c.t.TempDir()
	c.boot(n, false)
}

func (c *liveCluster) boot(n peer.Rank, journal bool) {
	config, first, ready := agent.Defaults(), true, make(chan struct{})
	defer close(ready)
	config.Roster, config.Self, config.Builder, config.Page = roster(c.constants.Nodes), n, builder.Chain(), c.constants.Page
	config.ValidityFrom, config.InFlight = slots.At(0), math.MaxInt64/4
	config.Trace = func(after *agent.State, action agent.Action, other peer.Rank) {
		// The first action is the Install of a view of its own. The rest wait until a loss is in the inbox.
		if first {
			first = false
			c.record(func() { c.recorder.Started(n, after, journal) })
			return
		}
		<-ready
		c.record(func() { c.acted(n, after, string(action), other) })
	}
	settings := internals.HostConfig{
		Agent: config, Transport: internals.TransportConfig{Addresses: c.addresses, Listener: c.lend(n)},
		Inbox: 1024, Logger: slog.New(slog.DiscardHandler),
	}
	// No agent here is stopped with a fact that its journal lacks.
	settings.Journal.Dir, settings.Journal.Identity.ID, settings.Journal.Synchronous = c.dirs[n], config.Roster[n], true
	host, err := internals.StartHost(settings)
	if err != nil {
		c.t.Fatal(err)
	}
	c.hosts[n] = host
	c.t.Cleanup(func() { _ = host.Close() })
	if !journal {
		c.report(n, spec.Fact{Op: spec.Lost})
	}
}

// lend returns a copy of a node's listener, which its host may close.
func (c *liveCluster) lend(n peer.Rank) net.Listener {
	file, err := c.listeners[n].File()
	if err != nil {
		c.t.Fatal(err)
	}
	listener, err := net.FileListener(file)
	if err = errors.Join(err, file.Close()); err != nil {
		c.t.Fatal(err)
	}
	return listener
}

func (c *liveCluster) stop(nodes ...peer.Rank) {
	for _, n := range nodes {
		if err := c.hosts[n].Close(); err != nil {
			c.t.Error(err)
		}
		c.record(func() {
			c.recorder.Crashed(n)
			c.sights[n] = sight{}
		})
	}
}

func (c *liveCluster) record(do func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	do()
}

// report takes the path of a node that embeds its agent: through the inbox, without waiting.
func (c *liveCluster) report(n peer.Rank, fact spec.Fact) {
	c.record(func() { c.inboxes[n] = append(c.inboxes[n], fact) })
	switch fact.Op {
	case spec.Lost:
		c.hosts[n].Log("").Lose()
	case spec.Propose:
		c.hosts[n].Log("").Propose([]byte(fact.Value))
	default:
		c.hosts[n].Log("").Decide([]byte(fact.Value), fact.Slot, 0, slots.Mark{Slot: fact.Prev, Set: fact.HasPrev}, false)
	}
}

// acted records an action. A fact's is told of when its whole batch is in, so the state is not its own.
func (c *liveCluster) acted(n peer.Rank, after *agent.State, action string, other peer.Rank) {
	if action == "Propose" || action == "Decide" || action == "Lose" {
		c.recorder.Reported(n, nil, c.inboxes[n][0])
		c.inboxes[n] = c.inboxes[n][1:]
		return
	}
	c.recorder.Acted(n, after, action, other)
	c.sights[n] = sight{len(after.View().Members), len(after.Member().Findings().Lowest), after.Member().Through().Slot}
}

func (c *liveCluster) await(what string, want sight, nodes ...peer.Rank) {
	c.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		c.mutex.Lock()
		sights := slices.Clone(c.sights)
		c.mutex.Unlock()
		if !slices.ContainsFunc(nodes, func(n peer.Rank) bool { return sights[n] != want }) {
			return
		}
		if time.Now().After(deadline) {
			c.t.Fatalf("waiting for %s, %+v: the agents are at %+v", what, want, sights)
		}
	}
}
