//go:build refine

package trace_test

import (
	"log/slog"
	"math"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/trace"
	"github.com/assent-go/assent/spec"
)

// TestLiveAgents records four agents with real clocks, goroutines and TCP. One
// joins late, one dies, and two report what they should not.
func TestLiveAgents(t *testing.T) {
	t.Parallel()
	c := newLiveCluster(t, setting(4, 2, true))
	decide := func(slot uint64, kind string, nodes ...machines.Rank) {
		for _, n := range nodes {
			c.report(n, spec.Fact{Op: spec.Decide, Slot: slot, Value: valueAt(kind, slot), Prev: slot - 1, HasPrev: true})
		}
	}
	agree := func(from, through uint64, nodes ...machines.Rank) {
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

	// A slot that was certified is rewritten: irrevocability, agreement and validity.
	decide(7, "invented", 2)
	c.await("three violations", sight{members: 4, through: 6, findings: 3}, 0, 1, 2, 3)

	c.stop(0)
	agree(9, 9, 1, 3)
	c.report(2, spec.Fact{Op: spec.Propose, Value: valueAt("rival", 9)})
	decide(9, "rival", 2)
	c.await("one more, without the root", sight{members: 3, through: 6, findings: 4}, 1, 2, 3)
	c.stop(1, 2, 3)

	steps := c.recorder.Steps()
	if rejection := validate(t, models, c.constants, steps)[0]; rejection != nil {
		t.Errorf("step %d: %s", rejection.Step, rejection.Reason)
	}
	t.Logf("%d steps", len(steps))
	demand(t, steps, `Propose Decide Install Take Begin Contribute Fold Report Conclude "Name"`)
}

type liveCluster struct {
	t         *testing.T
	constants trace.Constants
	listeners []net.Listener
	addresses []string
	hosts     []*machines.Host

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
		hosts: make([]*machines.Host, size), inboxes: make([][]spec.Fact, size), sights: make([]sight, size),
	}
	for range size {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		// A host that was started has closed it already.
		t.Cleanup(func() { _ = listener.Close() })
		c.listeners, c.addresses = append(c.listeners, listener), append(c.addresses, listener.Addr().String())
	}
	return c
}

func (c *liveCluster) start(nodes ...machines.Rank) {
	for _, n := range nodes {
		config, started, first := machines.AgentDefaults(), make(chan struct{}), true
		config.Roster, config.Self, config.Builder, config.Page = roster(c.constants.Nodes), n, machines.Chain(), c.constants.Page
		config.ValidityFrom, config.Timing.InFlight = machines.Mark{Set: true}, math.MaxInt64/4
		config.Trace = func(action machines.Action, other machines.Rank) {
			// The first action is the Install of the model's initial state, and comes before there is a host.
			if first {
				first = false
				return
			}
			<-started
			c.acted(n, c.hosts[n].Traced(), string(action), other)
		}
		host, err := machines.StartHost(machines.HostConfig{
			Agent: config, Transport: machines.TransportConfig{Addresses: c.addresses, Listener: c.listeners[n]},
			Inbox: 1024, Logger: slog.New(slog.DiscardHandler),
		})
		if err != nil {
			c.t.Fatal(err)
		}
		c.hosts[n] = host
		close(started)
		c.t.Cleanup(func() { c.stop(n) })
	}
}

func (c *liveCluster) stop(nodes ...machines.Rank) {
	for _, n := range nodes {
		if err := c.hosts[n].Close(); err != nil {
			c.t.Error(err)
		}
	}
}

// report takes the path of a node that embeds its agent: through the inbox, without waiting.
func (c *liveCluster) report(n machines.Rank, fact spec.Fact) {
	c.mutex.Lock()
	c.inboxes[n] = append(c.inboxes[n], fact)
	c.mutex.Unlock()
	if fact.Op == spec.Propose {
		c.hosts[n].Propose([]byte(fact.Value))
	} else {
		c.hosts[n].Decide([]byte(fact.Value), fact.Slot, 0, machines.Mark{Slot: fact.Prev, Set: fact.HasPrev}, false)
	}
}

// acted first records the facts that the agent has taken since its last action.
// They are taken in order and none repeats, so its record shows which.
func (c *liveCluster) acted(n machines.Rank, machine *machines.Agent, action string, other machines.Rank) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	member := machine.Member()
	for ; len(c.inboxes[n]) > 0 && holds(member, c.inboxes[n][0]); c.inboxes[n] = c.inboxes[n][1:] {
		c.recorder.Reported(n, nil, c.inboxes[n][0])
	}
	c.recorder.Acted(n, machine, action, other)
	c.sights[n] = sight{len(machine.View().Members), len(member.Findings().Lowest), member.Through().Slot}
}

func holds(member *machines.Member, fact spec.Fact) bool {
	if fact.Op == spec.Propose {
		return member.Record().Proposed(refinement.Digest(fact.Value))
	}
	return slices.Contains(member.Record().Log.Claims(fact.Slot), machines.Claim{Digest: refinement.Digest(fact.Value)})
}

func (c *liveCluster) await(what string, want sight, nodes ...machines.Rank) {
	c.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		c.mutex.Lock()
		sights := slices.Clone(c.sights)
		c.mutex.Unlock()
		if !slices.ContainsFunc(nodes, func(n machines.Rank) bool { return sights[n] != want }) {
			return
		}
		if time.Now().After(deadline) {
			c.t.Fatalf("waiting for %s, %+v: the agents are at %+v", what, want, sights)
		}
	}
}
