package demo

import (
	"context"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/etcdcluster"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/hashicluster"
)

// Cluster is a consensus system that replicates a kv.Store, and whose nodes
// report to their agents. Nodes are numbered from 0.
type Cluster interface {
	// Elect returns once one of these nodes leads them.
	Elect(ctx context.Context, among []int) (leader int, err error)
	// Write submits a command as a client of the node would, and returns its slot
	// once that node has applied it. It can fail while there is no leader.
	Write(ctx context.Context, node int, command string) (slot uint64, err error)
	// Get is a linearizable read, as a client of the node would make it. It can fail as Write can.
	Get(ctx context.Context, node int, key string) (value string, err error)
	// Settle is for when no client is writing. It returns the last slot that is
	// reported to agents, once all these nodes have applied it.
	Settle(ctx context.Context, among []int) (slot uint64, err error)
	// Applied is the last slot that the node's store reflects.
	Applied(node int) uint64
	// Read looks in the node's own store, for the story and not for a client.
	Read(node int, key string) string
	// Partition cuts these nodes off from the others. Given none, it heals the network.
	Partition(side []int)
	// Compact has the node take a snapshot and discard its log up to there.
	Compact(node int) error
	// AwaitSnapshot returns once the node has installed a snapshot that a leader sent.
	AwaitSnapshot(ctx context.Context, node int) (slot uint64, err error)
	// Restart stops the node, and lets it start again and replay its log.
	Restart(node int) error
	// Reconfigure has the leader remove another node, and take it back first without a vote and then with one.
	Reconfigure(ctx context.Context, leader, node int) error
	// Close stops the nodes, and leaves their agents running.
	Close() error

	Faults
}

// Faults are the ways to break a cluster. An agent hears of them only what its node really does.
type Faults interface {
	// DamageOnWrite makes the node's storage keep damaged when it is given command.
	DamageOnWrite(node int, command, damaged string)
	// Forge is Write for a command that reaches the leader from no client.
	Forge(ctx context.Context, leader int, command string) (slot uint64, err error)
	// Rewrite stops the node, puts command in its stored log, and lets it restart and replay.
	Rewrite(node int, slot uint64, command string) error
	// Secede restarts these nodes in the belief that they are the whole cluster.
	// They go on from the highest term that any node has, so no term is won twice.
	Secede(side []int) error
	// GetUnconfirmed is Get at a leader that does not make sure that it still is one.
	GetUnconfirmed(leader int, key string) (value string)
	// WriteUnconfirmed is Write at a leader that answers once the command is in its own log.
	WriteUnconfirmed(ctx context.Context, leader int, command string) (slot uint64, err error)
}

type system struct {
	name, title string
	start       func(agents []*assent.Agent) (Cluster, error)
}

var systems = []system{
	{"etcd-raft", "etcd-io/raft", func(agents []*assent.Agent) (Cluster, error) { return etcdcluster.Start(agents) }},
	{"hashicorp-raft", "hashicorp/raft", func(agents []*assent.Agent) (Cluster, error) { return hashicluster.Start(agents) }},
}
