// Package etcdcluster runs real etcd-io/raft nodes in one process, for the demo.
//
// Each node has a goroutine, a log in memory, a key-value store and an agent.
// Nodes exchange copies of their messages through queues in memory. Only leaders'
// clocks tick and elections are called on request, so a stalled machine cannot
// change the course of the story.
//
// The methods are those of the demo's Cluster interface, which describes them.
// Nodes are numbered from 0, and a node's Raft ID is one more.
package etcdcluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/impl/etcdraft"
)

// Cluster is a running cluster. It is safe for concurrent use.
type Cluster struct {
	members []*member
	network *network
	// failed ends at the first error of any member, or when the cluster is closed.
	failed  context.Context
	fail    context.CancelCauseFunc
	running sync.WaitGroup
	// reads numbers the calls of ReadIndex, which must all differ.
	reads atomic.Uint64
}

var errClosed = errors.New("the cluster is closed")

func raftID(node int) uint64 { return uint64(node) + 1 }

// Start founds a cluster with one node for each agent. It has no leader yet.
func Start[A etcdraft.Agent](agents []A) (*Cluster, error) {
	c := &Cluster{network: newNetwork(len(agents))}
	c.failed, c.fail = context.WithCancelCause(context.Background())
	founders := make([]raft.Peer, len(agents))
	for node := range founders {
		founders[node].ID = raftID(node)
	}
	for node, agent := range agents {
		m := newMember(raftID(node), agent, c.network)
		if err := m.do(func() error { return m.found(founders) }); err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.members = append(c.members, m)
		c.running.Go(func() { c.fail(m.run(c.failed)) })
	}
	return c, nil
}

// Close stops the nodes, and returns the error that stopped one earlier, if any.
func (c *Cluster) Close() error {
	c.fail(errClosed)
	c.running.Wait()
	if err := context.Cause(c.failed); !errors.Is(err, errClosed) {
		return err
	}
	return nil
}

// await is poll.Until, cut short if the cluster fails.
func (c *Cluster) await(ctx context.Context, what string, holds func() bool) error {
	err := poll.Until(ctx, what, func() bool { return c.failed.Err() != nil || holds() })
	return cmp.Or(context.Cause(c.failed), err)
}

// Elect has the node with the best log campaign. Entries still in flight can
// cost it the election, and then there is another.
func (c *Cluster) Elect(ctx context.Context, among []int) (int, error) {
	for {
		candidate := slices.MaxFunc(among, func(a, b int) int { return c.members[a].look().compareLog(c.members[b].look()) })
		m := c.members[candidate]
		if err := m.do(func() error { return m.node.Campaign() }); err != nil {
			return 0, err
		}
		if err := c.await(ctx, "an election", func() bool { return c.network.votes.Load() == 0 }); err != nil {
			return 0, err
		}
		if m.look().leads {
			return candidate, nil
		}
		if ctx.Err() != nil {
			return 0, fmt.Errorf("no leader was elected: %w", context.Cause(ctx))
		}
	}
}

// Write proposes a command, which a follower forwards to its leader.
func (c *Cluster) Write(ctx context.Context, node int, command string) (uint64, error) {
	m := c.members[node]
	start := time.Now()
	slot, err := c.submit(ctx, m, command, func() error { return m.node.Propose([]byte(command)) })
	if err != nil {
		return 0, err
	}
	m.acknowledge(slot, command, start)
	return slot, nil
}

// WriteUnconfirmed answers for a command that is stored, and not yet committed.
func (c *Cluster) WriteUnconfirmed(_ context.Context, leader int, command string) (uint64, error) {
	m, start := c.members[leader], time.Now()
	if err := m.do(func() error { return m.node.Propose([]byte(command)) }); err != nil {
		return 0, err
	}
	slot := m.look().lastIndex
	m.acknowledge(slot, command, start)
	return slot, nil
}

// Get has the leader confirm its commit index with a quorum, and waits for the node to apply that.
func (c *Cluster) Get(ctx context.Context, node int, key string) (string, error) {
	m, start, request := c.members[node], time.Now(), fmt.Sprint("read ", c.reads.Add(1))
	index, err := c.submit(ctx, m, request, func() error {
		m.node.ReadIndex([]byte(request))
		return nil
	})
	if err == nil {
		err = c.await(ctx, "a node to catch up for a read", func() bool { return c.Applied(node) >= index })
	}
	if err != nil {
		return "", err
	}
	return m.answer(key, start), nil
}

// GetUnconfirmed leaves out ReadIndex.
func (c *Cluster) GetUnconfirmed(leader int, key string) string {
	return c.members[leader].answer(key, time.Now())
}

// Forge hands the leader a forwarded proposal that no node sent.
func (c *Cluster) Forge(ctx context.Context, leader int, command string) (uint64, error) {
	m := c.members[leader]
	return c.submit(ctx, m, command, func() error {
		return m.node.Step(&raftpb.Message{
			Type: raftpb.MsgProp.Enum(), From: new(m.id + 1), To: new(m.id),
			Entries: []*raftpb.Entry{{Data: []byte(command)}},
		})
	})
}

// submit gives Raft a command or a read, and waits for its index.
func (c *Cluster) submit(ctx context.Context, m *member, request string, give func() error) (uint64, error) {
	answered, forget := m.watch(request)
	defer forget()
	if err := m.do(give); err != nil {
		return 0, err
	}
	select {
	case index := <-answered:
		return index, nil
	case <-ctx.Done():
		return 0, fmt.Errorf("%q got no answer: %w", request, context.Cause(ctx))
	case <-c.failed.Done():
		return 0, context.Cause(c.failed)
	}
}

// Settle waits until no proposal is in flight and the nodes have applied one whole log.
func (c *Cluster) Settle(ctx context.Context, among []int) (uint64, error) {
	var last uint64
	err := c.await(ctx, "the nodes to catch up", func() bool {
		quiet := c.network.proposals.Load() == 0
		last = c.members[among[0]].look().lastIndex
		return quiet && !slices.ContainsFunc(among, func(node int) bool {
			now := c.members[node].look()
			return now.lastIndex != last || now.applied != last
		})
	})
	return last, err
}

// Applied is the index of the node's state machine.
func (c *Cluster) Applied(node int) uint64 { return c.members[node].look().applied }

// AwaitSnapshot waits until the node has installed a snapshot from a leader.
func (c *Cluster) AwaitSnapshot(ctx context.Context, node int) (uint64, error) {
	m := c.members[node]
	err := c.await(ctx, "a snapshot to arrive", func() bool { return m.look().installed != 0 })
	return m.look().installed, err
}

// Read looks in one node's store, without asking the others.
func (c *Cluster) Read(node int, key string) string {
	m := c.members[node]
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.store[key]
}

// Partition drops the messages between these nodes and the others.
func (c *Cluster) Partition(side []int) { c.network.partition(side) }

// Compact replaces the node's applied entries with a snapshot.
func (c *Cluster) Compact(node int) error {
	m := c.members[node]
	return m.do(func() error { return m.compact(m.membership) })
}

// Restart begins a new run of the node, from its snapshot.
func (c *Cluster) Restart(node int) error { return c.members[node].do(c.members[node].start) }

// Reconfigure proposes each change until the leader has applied it: Raft turns
// one into an empty entry if it comes too early.
func (c *Cluster) Reconfigure(ctx context.Context, leader, node int) error {
	m, id := c.members[leader], raftID(node)
	for _, kind := range []raftpb.ConfChangeType{raftpb.ConfChangeRemoveNode, raftpb.ConfChangeAddLearnerNode, raftpb.ConfChangeAddNode} {
		var done bool
		var failure error
		err := c.await(ctx, "a change of members", func() bool {
			failure = m.do(func() error {
				votes, learns := slices.Contains(m.membership.GetVoters(), id), slices.Contains(m.membership.GetLearners(), id)
				if done = votes == (kind == raftpb.ConfChangeAddNode) && learns == (kind == raftpb.ConfChangeAddLearnerNode); done {
					return nil
				}
				return m.node.ProposeConfChange(&raftpb.ConfChange{Type: kind.Enum(), NodeId: &id})
			})
			return done || failure != nil
		})
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
	}
	return nil
}

// DamageOnWrite makes the node's storage keep one command in place of another.
func (c *Cluster) DamageOnWrite(node int, command, damaged string) {
	m := c.members[node]
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.storage.damage[command] = damaged
}

// Rewrite alters a stored entry, and restarts the node.
func (c *Cluster) Rewrite(node int, slot uint64, command string) error {
	m := c.members[node]
	return m.do(func() error {
		if err := m.storage.overwrite(slot, command); err != nil {
			return err
		}
		return m.start()
	})
}

// Secede restarts the nodes from snapshots that name only them as voters.
func (c *Cluster) Secede(side []int) error {
	membership := &raftpb.ConfState{}
	for _, node := range side {
		membership.Voters = append(membership.Voters, raftID(node))
	}
	var term uint64
	for _, m := range c.members {
		term = max(term, m.look().lastTerm)
	}
	for _, node := range side {
		m := c.members[node]
		err := m.do(func() error {
			if err := errors.Join(m.compact(membership), m.storage.SetHardState(&raftpb.HardState{Term: &term, Commit: new(m.applied)})); err != nil {
				return err
			}
			return m.start()
		})
		if err != nil {
			return err
		}
	}
	return nil
}
