package assenttest_test

import (
	"bytes"
	"context"
	"fmt"
	"hash/fnv"
	"io"
	stdlog "log"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/etcdraft"
)

// runEtcdRaft has a group of three nodes take 20 writes. What the third receives passes through a wire. It needs a synctest bubble.
func runEtcdRaft(t testing.TB, oracle *assenttest.Oracle, log string, wire func(data []byte) []byte) {
	ctx, stop := context.WithCancel(context.Background())
	nodes, storages := map[uint64]*etcdraft.Node{}, map[uint64]*raft.MemoryStorage{}
	for id := uint64(1); id <= 3; id++ {
		storages[id] = raft.NewMemoryStorage()
		config := &raft.Config{
			ID: id, Storage: storages[id], ElectionTick: 10, HeartbeatTick: 1, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
			Logger: &raft.DefaultLogger{Logger: stdlog.New(io.Discard, "", 0)},
		}
		nodes[id] = etcdraft.Wrap(raft.StartNode(config, []raft.Peer{{ID: 1}, {ID: 2}, {ID: 3}}), oracle.Node(fmt.Sprint(id)).Log(log))
		t.Cleanup(nodes[id].Stop)
	}
	send := func(message *raftpb.Message) {
		if message = proto.CloneOf(message); message.GetTo() == 3 {
			for _, entry := range message.GetEntries() {
				entry.Data = wire(entry.GetData())
			}
		}
		_ = nodes[message.GetTo()].Step(ctx, message)
	}
	var group sync.WaitGroup
	for id, node := range nodes {
		group.Go(func() { serve(ctx, node, storages[id], send) })
	}
	defer group.Wait()
	defer stop()

	synctest.Wait()
	check(nodes[1].Campaign(ctx))
	for i := range 20 {
		synctest.Wait()
		start, data := time.Now(), fmt.Appendf(nil, "x=%d", i)
		check(nodes[1].Propose(ctx, data))
		time.Sleep(time.Second)
		index := nodes[1].Status().GetCommit()
		nodes[1].Ack(index, data, start)
		nodes[2].Read(index, time.Now())
	}
}

// serve is an application's Ready loop.
func serve(ctx context.Context, node *etcdraft.Node, storage *raft.MemoryStorage, send func(*raftpb.Message)) {
	for state := fnv.New64(); ; node.Advance() {
		var ready raft.Ready
		select {
		case ready = <-node.Ready():
		case <-ctx.Done():
			return
		}
		check(storage.Append(ready.Entries))
		for _, message := range ready.Messages {
			send(message)
		}
		for _, entry := range ready.CommittedEntries {
			state.Write(entry.GetData())
			if node.Applied(entry); node.WantsState(entry.GetIndex()) {
				node.State(entry.GetIndex(), state.Sum(nil))
			}
		}
	}
}

func strict(t testing.TB) *assenttest.Oracle {
	return assenttest.New(t, assenttest.Config{RequireCompared: 100})
}

func flipABit(data []byte) []byte { return bytes.ReplaceAll(data, []byte("x=7"), []byte("x=\x87")) }

func TestOneBadGroupAmongMany(t *testing.T) {
	keepTracesIn(t)
	synctest.Test(t, func(t *testing.T) {
		test := fake(t, func(t *fakeT) {
			oracle := strict(t)
			runEtcdRaft(t, oracle, "orders", bytes.Clone)
			runEtcdRaft(t, oracle, "stock", flipABit)
			runEtcdRaft(t, oracle, "users", bytes.Clone)
		})
		mustHold(t, test.failure, "VIOLATION of agreement at slot 12 of log stock", "1 with a violation, 0 inconclusive, 2 certified")
	})
}

func TestEtcdRaftIsCertified(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		test := fake(t, func(t *fakeT) { runEtcdRaft(t, strict(t), "", bytes.Clone) })
		mustHold(t, test.log+test.failure, "assenttest: CERTIFIED through slot 24", "state", "leadership", "durability", "stale")
	})
}

func TestEtcdRaftOverABadWireIsCaught(t *testing.T) {
	keepTracesIn(t)
	synctest.Test(t, func(t *testing.T) {
		test := fake(t, func(t *fakeT) { runEtcdRaft(t, strict(t), "", flipABit) })
		mustHold(t, test.failure, "VIOLATION of agreement at slot 12", `1, 2  decided "x=7"`, `3     decided "x=\x87"`, "--field tag=tag")
	})
}
