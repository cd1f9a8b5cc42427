package hashicluster

import (
	"context"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// Tuning is for a cluster that holds its own elections and takes its own snapshots, as one in production does.
type Tuning struct {
	// Timeout is that of heartbeats and elections. A leader's lease is half as long, as in the library's defaults.
	Timeout      time.Duration
	TrailingLogs uint64
	Pipeline     bool
	NoPreVote    bool
	// SnapshotDir is needed since the library's store in memory hands out a snapshot that is still being written.
	SnapshotDir string
}

func (t *Tuning) adjust(config *raft.Config) {
	if t != nil {
		config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = t.Timeout, t.Timeout, t.Timeout/2
		config.SnapshotInterval, config.SnapshotThreshold, config.TrailingLogs = 2*t.Timeout, 50, t.TrailingLogs
		config.CommitTimeout, config.PreVoteDisabled = t.Timeout/10, t.NoPreVote
	}
}

// inFlight avoids a short pipeline. That can block for ever once a follower has refused an append, and Shutdown with it.
func (t *Tuning) inFlight() int {
	if t != nil && t.Pipeline {
		return 130
	}
	return 1
}

func (m *member) tune(tuning *Tuning) (err error) {
	if m.tuning = tuning; tuning != nil {
		m.snapshots, err = raft.NewFileSnapshotStoreWithLogger(filepath.Join(tuning.SnapshotDir, string(serverID(m.index))), 2, hclog.NewNullLogger())
	}
	return err
}

// gate holds up a node's network and disk while it is locked.
type gate struct {
	sync.RWMutex
	// delay is how late messages reach the node.
	delay atomic.Int64
}

func (g *gate) pass() {
	g.RLock()
	defer g.RUnlock()
}

// Pause holds up all that the node sends, receives and appends. Nothing is lost, and its timers run on.
func (c *Cluster) Pause(node int) (resume func()) {
	c.network.gates[node].Lock()
	return c.network.gates[node].Unlock
}

// Delay makes all that the node receives so much later.
func (c *Cluster) Delay(node int, delay time.Duration) {
	c.network.gates[node].delay.Store(int64(delay))
}

// Stop stops the node until [Cluster.Restart].
func (c *Cluster) Stop(node int) error { return c.members[node].stop() }

// Leader gives a node that believes itself the leader.
func (c *Cluster) Leader() (node int, found bool) {
	node = slices.IndexFunc(c.members, func(m *member) bool { return m.current().node.State() == raft.Leader })
	return node, node >= 0
}

// Transfer asks the leader to hand over, and does not wait.
func (c *Cluster) Transfer(leader int) { c.members[leader].current().node.LeadershipTransfer() }

// GetVerified is Get without an entry for each read. The leader commits one barrier in
// its term, and from then on only has its followers confirm that it still leads.
func (c *Cluster) GetVerified(ctx context.Context, node int, key string) (string, error) {
	leader, start := c.leaderOf(node).current(), time.Now()
	term := leader.node.CurrentTerm()
	caughtUp := leader.caughtUp.Load() == term
	var confirmation raft.Future
	if caughtUp {
		confirmation = leader.node.VerifyLeader()
	} else {
		confirmation = leader.node.Barrier(time.Second)
	}
	if err := await(ctx, confirmation); err != nil {
		return "", err
	}
	if leader.node.CurrentTerm() != term {
		return "", raft.ErrLeadershipLost
	}
	leader.caughtUp.Store(term)
	return leader.answer(key, start), nil
}
