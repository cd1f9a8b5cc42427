// Package agenttest runs real agents on loopback, for the adapters' tests.
package agenttest

import (
	"context"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// Cluster is some agents, by ID. They keep no journal, do not check validity, and close with the test.
type Cluster struct {
	Agents map[string]*assent.Agent
	t      *testing.T
	peers  map[string]string
}

// Restarts is the ways in which a node may come back, by name.
var Restarts = map[string]struct{ SnapshotLost, WithAgent bool }{
	"healthy":                       {},
	"healthy, with its agent":       {WithAgent: true},
	"snapshot lost":                 {SnapshotLost: true},
	"snapshot lost, with its agent": {SnapshotLost: true, WithAgent: true},
}

// Start starts an agent for each ID.
func Start(t *testing.T, ids ...string) *Cluster {
	c := &Cluster{Agents: map[string]*assent.Agent{}, t: t, peers: map[string]string{}}
	var listeners []net.Listener
	for _, id := range ids {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		c.check(err)
		listeners, c.peers[id] = append(listeners, listener), listener.Addr().String()
	}
	for i, id := range ids {
		c.start(id, listeners[i])
	}
	return c
}

// Restart replaces an agent, as when its node's process is restarted.
func (c *Cluster) Restart(id string) {
	c.check(c.Agents[id].Close())
	c.start(id, nil)
}

func (c *Cluster) start(id string, listener net.Listener) {
	agent, err := assent.Start(assent.Config{ID: id, Peers: c.peers, Listener: listener, SkipValidity: true})
	c.check(err)
	c.Agents[id] = agent
	c.t.Cleanup(func() { c.check(agent.Close()) })
}

// WriteUntilStateIsJudged writes a few times a second, until the state of one node has been compared at a new
// slot or found to differ. It returns that node's violations. write gives the slot that it wrote.
//
// The test fails if that takes more than a handful of writes. A slow machine needs no more of them.
func (c *Cluster) WriteUntilStateIsJudged(id string, write func() uint64) []spec.Violation {
	c.t.Helper()
	const handful = 8
	var written []uint64
	for range handful {
		slot := write()
		written = append(written, slot)
		c.await(slot)
		time.Sleep(300 * time.Millisecond)
		status := c.Agents[id].Status()
		if compared := status.Coverage.StateCompared; len(status.Violations) > 0 || compared != nil && slices.Contains(written, *compared) {
			return status.Violations
		}
	}
	c.t.Fatalf("the state of %s was not compared at any of the slots %v", id, written)
	return nil
}

// await returns once every agent has certified a slot, or has found a violation up to it.
func (c *Cluster) await(slot uint64) {
	ctx, cancel := context.WithTimeout(c.t.Context(), time.Minute)
	defer cancel()
	for _, agent := range c.Agents {
		if err := agent.Wait(ctx, slot); !errors.Is(err, assent.ErrViolation) {
			c.check(err)
		}
	}
}

func (c *Cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}
