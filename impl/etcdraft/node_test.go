package etcdraft_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/etcdraft"
	"github.com/assent-go/assent/spec"
)

var _ raft.Node = (*etcdraft.Node)(nil)

// applyThrough is the Ready loop of a lone voter.
func applyThrough(ctx context.Context, node *etcdraft.Node, storage *raft.MemoryStorage, index uint64) {
	for applied := uint64(0); applied < index; node.Advance() {
		select {
		case <-ctx.Done():
			panic(ctx.Err())
		case ready := <-node.Ready():
			check(storage.Append(ready.Entries))
			for _, entry := range ready.CommittedEntries {
				node.Applied(entry)
				applied = entry.GetIndex()
			}
		}
	}
}

func TestNodeReportsEveryWayOfProposing(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	agent, storage := &recorder{name: "1"}, raft.NewMemoryStorage()
	node := etcdraft.Wrap(raft.StartNode(raftConfig(1, storage), []raft.Peer{{ID: 1}}), agent)
	defer node.Stop()
	applyThrough(ctx, node, storage, 1)
	check(node.Campaign(ctx))
	applyThrough(ctx, node, storage, 2)

	check(node.Propose(ctx, []byte("a")))
	check(node.ProposeConfChange(ctx, changes("l2")))
	check(node.Step(ctx, &raftpb.Message{Type: raftpb.MsgProp.Enum(), Entries: []*raftpb.Entry{{Data: []byte("b")}}}))
	check(node.Step(ctx, &raftpb.Message{
		Type: raftpb.MsgProp.Enum(), From: new(uint64(2)), To: new(uint64(1)),
		Entries: []*raftpb.Entry{{Data: []byte("forwarded, and proposed nowhere")}},
	}))
	applyThrough(ctx, node, storage, 6)
	equal(t, "type at index 4", must(storage.Entries(4, 5, 1<<20))[0].GetType(), raftpb.EntryConfChangeV2)
	equal(t, "violations", spec.Judge(slices.Concat(agent.only(spec.Propose), agent.only(spec.Decide)), spec.Options{}).Violations,
		[]spec.Violation{{Kind: spec.Validity, Slot: 6, Groups: [][]string{{"1"}}}})
}

// witness notes how many proposals were on record when Raft got one, and then fails.
type witness struct {
	raft.Node
	agent *recorder
	seen  []int
}

func (w *witness) note() error {
	w.seen = append(w.seen, len(w.agent.facts))
	return raft.ErrStopped
}

func (w *witness) Propose(context.Context, []byte) error                       { return w.note() }
func (w *witness) ProposeConfChange(context.Context, raftpb.ConfChangeI) error { return w.note() }
func (w *witness) Step(context.Context, *raftpb.Message) error                 { return w.note() }

func TestProposalIsReportedBeforeRaftSeesItAndErrorsPassThrough(t *testing.T) {
	inner := &witness{agent: &recorder{}}
	node := etcdraft.Wrap(inner, inner.agent)
	for _, err := range []error{
		node.Propose(t.Context(), []byte("a")),
		node.ProposeConfChange(t.Context(), nil),
		node.Step(t.Context(), &raftpb.Message{Type: raftpb.MsgProp.Enum(), Entries: []*raftpb.Entry{{}}}),
		node.Step(t.Context(), nil),
	} {
		if !errors.Is(err, raft.ErrStopped) {
			t.Errorf("got %v", err)
		}
	}
	equal(t, "proposals on record", inner.seen, []int{1, 2, 3, 3})
}
