// Package hashicluster runs real hashicorp/raft nodes in one process, for the demo.
//
// Each node has a log in memory, a key-value store, an agent, and the library's
// own TCP transport on loopback. The timeouts are an hour long and elections are
// called on request, so a stalled machine cannot change the course of the story.
//
// The methods are those of the demo's Cluster interface, which describes them. A hunt
// for bugs needs real timeouts and more faults: see [Tuning].
package hashicluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/impl/hashiraft"
)

// electionPatience is how long a candidate gets before the next is tried.
const electionPatience = 2 * time.Second

// Agent takes acks directly as well, from a node that does not wait for Raft's answer.
type Agent interface {
	hashiraft.Agent
	Ack(slot uint64, value []byte, start, end time.Time)
}

// Cluster is a running cluster. It is safe for concurrent use.
type Cluster struct {
	members []*member
	network *network
}

// Start founds a cluster with one node for each agent. It has no leader yet.
func Start[A Agent](agents []A) (*Cluster, error) { return StartTuned(agents, nil) }

// StartTuned is Start for a cluster that runs by itself, if there is a tuning.
func StartTuned[A Agent](agents []A, tuning *Tuning) (_ *Cluster, err error) {
	c := &Cluster{network: &network{}}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.Close())
		}
	}()
	var everyone []int
	for node, agent := range agents {
		if err := c.network.add(); err != nil {
			return nil, err
		}
		m := newMember(node, agent, c.network)
		if err := m.tune(tuning); err != nil {
			return nil, err
		}
		c.members, everyone = append(c.members, m), append(everyone, node)
	}
	for _, m := range c.members {
		if err := m.restart(func(transport raft.Transport) error {
			return raft.BootstrapCluster(m.config(), m.storage, m.storage, m.snapshots, transport, c.configuration(everyone))
		}); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func serverID(node int) raft.ServerID { return raft.ServerID(strconv.Itoa(node)) }

func (c *Cluster) configuration(nodes []int) (configuration raft.Configuration) {
	for _, node := range nodes {
		configuration.Servers = append(configuration.Servers, raft.Server{ID: serverID(node), Address: c.network.address(node)})
	}
	return configuration
}

// Close stops the nodes.
func (c *Cluster) Close() (err error) {
	for _, m := range c.members {
		err = errors.Join(err, m.stop())
	}
	return errors.Join(err, c.network.close())
}

// Elect tells the node with the longest log to stand, as a leader does that hands
// over. Entries still in flight can cost it the election, and then there is another.
func (c *Cluster) Elect(ctx context.Context, among []int) (int, error) {
	for {
		candidate := c.members[slices.MaxFunc(among, func(a, b int) int { return c.members[a].compareLog(c.members[b]) })]
		if candidate.current().node.State() == raft.Candidate {
			if err := candidate.restart(nil); err != nil {
				return 0, err
			}
		}
		run := candidate.current()
		call := raft.TimeoutNowRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}}
		if run.node.State() != raft.Leader {
			// If this is lost, the next attempt makes up for it.
			_ = run.transport.TimeoutNow(serverID(candidate.index), c.network.address(candidate.index), &call, &raft.TimeoutNowResponse{})
		}
		attempt, cancel := context.WithTimeout(ctx, electionPatience)
		err := poll.Until(attempt, "an election", func() bool { return run.node.State() == raft.Leader })
		if cancel(); err == nil {
			return candidate.index, nil
		}
		if ctx.Err() != nil {
			return 0, fmt.Errorf("no leader was elected: %w", context.Cause(ctx))
		}
	}
}

// leaderOf is where a node sends its clients, since only a leader takes commands. If it knows of none, they stay.
func (c *Cluster) leaderOf(node int) *member {
	_, id := c.members[node].current().node.LeaderWithID()
	if index, err := strconv.Atoi(string(id)); err == nil {
		return c.members[index]
	}
	return c.members[node]
}

// Write submits a command to the node's leader.
func (c *Cluster) Write(ctx context.Context, node int, command string) (uint64, error) {
	return c.applied(ctx, node, c.leaderOf(node).current().node.Apply([]byte(command), time.Second))
}

// WriteUnconfirmed watches the leader's log, and never asks the command's future.
func (c *Cluster) WriteUnconfirmed(ctx context.Context, leader int, command string) (uint64, error) {
	m, start := c.members[leader], time.Now()
	node := m.current().node
	slot := node.LastIndex() + 1
	node.Apply([]byte(command), 0)
	if err := poll.Until(ctx, "a write to be stored", func() bool { return node.LastIndex() >= slot }); err != nil {
		return 0, err
	}
	m.agent.Ack(slot, []byte(command), start, time.Now())
	return slot, nil
}

// Get reads at the node's leader, once that has committed a barrier.
func (c *Cluster) Get(ctx context.Context, node int, key string) (string, error) {
	leader, start := c.leaderOf(node).current(), time.Now()
	if err := await(ctx, leader.node.Barrier(time.Second)); err != nil {
		return "", err
	}
	return leader.answer(key, start), nil
}

// GetUnconfirmed leaves out the barrier.
func (c *Cluster) GetUnconfirmed(leader int, key string) string {
	return c.members[leader].current().answer(key, time.Now())
}

// Forge submits a command to the node that is inside the wrapper.
func (c *Cluster) Forge(ctx context.Context, leader int, command string) (uint64, error) {
	return c.applied(ctx, leader, c.members[leader].current().node.Raft.Apply([]byte(command), time.Second))
}

func (c *Cluster) applied(ctx context.Context, node int, future raft.ApplyFuture) (uint64, error) {
	if err := await(ctx, future); err != nil {
		return 0, err
	}
	return future.Index(), poll.Until(ctx, "a write to be applied", func() bool { return c.Applied(node) >= future.Index() })
}

// await leaves its goroutine behind if ctx ends, until the node steps down or stops.
func await(ctx context.Context, future raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- future.Error() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return fmt.Errorf("the leader did not commit: %w", context.Cause(ctx))
	}
}

// Settle waits until the nodes hold one whole log, and gives the slot of its last command.
func (c *Cluster) Settle(ctx context.Context, among []int) (uint64, error) {
	var leader *member
	err := poll.Until(ctx, "a leader", func() bool {
		leader = c.leaderOf(among[0])
		return leader.current().node.State() == raft.Leader
	})
	if err == nil {
		err = await(ctx, leader.current().node.Barrier(0))
	}
	if err != nil {
		return 0, err
	}
	last, end := c.Applied(leader.index), leader.current().node.LastIndex()
	return last, poll.Until(ctx, "the nodes to catch up", func() bool {
		return !slices.ContainsFunc(among, func(node int) bool {
			return c.Applied(node) != last || c.members[node].current().node.LastIndex() != end
		})
	})
}

// Applied is the index of the last command in the node's store.
func (c *Cluster) Applied(node int) uint64 { return c.members[node].current().machine.applied.Load() }

// Read looks in one node's store, without asking the others.
func (c *Cluster) Read(node int, key string) string {
	return c.members[node].current().machine.read(key)
}

// Partition breaks the connections between these nodes and the others.
func (c *Cluster) Partition(side []int) { c.network.side.Store(new(slices.Clone(side))) }

// Compact replaces the node's applied entries with a snapshot.
func (c *Cluster) Compact(node int) error { return c.members[node].current().node.Snapshot().Error() }

// AwaitSnapshot waits until the node has installed a snapshot from a leader.
func (c *Cluster) AwaitSnapshot(ctx context.Context, node int) (uint64, error) {
	installed := &c.members[node].current().machine.installed
	err := poll.Until(ctx, "a snapshot to arrive", func() bool { return installed.Load() != 0 })
	return installed.Load(), err
}

// Restart stops the node, and starts it again from what it has stored.
func (c *Cluster) Restart(node int) error { return c.members[node].restart(nil) }

// Reconfigure has the leader remove a node, and take it back as a non-voter and then as a voter.
func (c *Cluster) Reconfigure(ctx context.Context, leader, node int) error {
	l, id, address := c.members[leader].current().node, serverID(node), c.network.address(node)
	return cmp.Or(await(ctx, l.RemoveServer(id, 0, 0)), await(ctx, l.AddNonvoter(id, address, 0, 0)), await(ctx, l.AddVoter(id, address, 0, 0)))
}

// DamageOnWrite makes the node's storage keep one command in place of another.
func (c *Cluster) DamageOnWrite(node int, command, damaged string) {
	c.members[node].storage.damage.Store(&[2]string{command, damaged})
}

// Rewrite alters a stored entry while the node is down.
func (c *Cluster) Rewrite(node int, slot uint64, command string) error {
	m := c.members[node]
	return m.restart(func(raft.Transport) error { return m.storage.overwrite(slot, command) })
}

// Secede runs the library's own disaster recovery on each node, naming only these as voters.
func (c *Cluster) Secede(side []int) error {
	var term uint64
	for _, m := range c.members {
		term = max(term, m.current().node.CurrentTerm())
	}
	for _, node := range side {
		if err := c.members[node].stop(); err != nil {
			return err
		}
	}
	for _, node := range side {
		m := c.members[node]
		if err := m.restart(func(transport raft.Transport) error {
			err := raft.RecoverCluster(m.config(), newMachine(), m.storage, m.storage, m.snapshots, transport, c.configuration(side))
			return errors.Join(err, m.storage.setTerm(term))
		}); err != nil {
			return err
		}
	}
	return nil
}
