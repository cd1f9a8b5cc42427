package etcdcluster

import (
	"slices"
	"sync"
	"sync/atomic"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// network loses no message, except across a partition. Raft's flow control and
// the clients' patience bound its queues.
type network struct {
	// proposals and votes count the messages of each kind that are not yet dealt
	// with. Any reply is sent first, so zero means that the exchange is over.
	proposals, votes atomic.Int64
	// arrived holds, for each node, a token if its queue may have messages.
	arrived []chan struct{}

	mutex  sync.Mutex
	queues [][]*raftpb.Message
	// apart marks the nodes on one side of the partition.
	apart []bool
}

func newNetwork(nodes int) *network {
	n := &network{queues: make([][]*raftpb.Message, nodes), apart: make([]bool, nodes)}
	for range nodes {
		n.arrived = append(n.arrived, make(chan struct{}, 1))
	}
	return n
}

func (n *network) partition(side []int) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	for node := range n.apart {
		n.apart[node] = slices.Contains(side, node)
	}
}

// send reports whether the message will arrive.
func (n *network) send(from uint64, message *raftpb.Message) bool {
	to, message := message.GetTo()-1, proto.CloneOf(message)
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.apart[from-1] != n.apart[to] {
		return false
	}
	n.count(message, +1)
	n.queues[to] = append(n.queues[to], message)
	select {
	case n.arrived[to] <- struct{}{}:
	default:
	}
	return true
}

// receive empties a node's queue into handle.
func (n *network) receive(id uint64, handle func([]*raftpb.Message) error) error {
	n.mutex.Lock()
	messages := n.queues[id-1]
	n.queues[id-1] = nil
	n.mutex.Unlock()
	err := handle(messages)
	for _, message := range messages {
		n.count(message, -1)
	}
	return err
}

func (n *network) count(message *raftpb.Message, change int64) {
	switch message.GetType() {
	case raftpb.MsgProp:
		n.proposals.Add(change)
	case raftpb.MsgVote, raftpb.MsgVoteResp:
		n.votes.Add(change)
	default:
	}
}
