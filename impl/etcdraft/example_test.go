package etcdraft_test

import (
	"context"
	"fmt"
	"time"

	"go.etcd.io/raft/v3"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
)

// A cluster of one node, from its bootstrap to a certified write.
func ExampleWrap() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", ValidityFrom: new(uint64)})
	check(err)
	defer func() { check(agent.Close()) }()

	storage := raft.NewMemoryStorage()
	node := etcdraft.Wrap(raft.StartNode(raftConfig(1, storage), []raft.Peer{{ID: 1}}), agent)
	defer node.Stop()

	// The application's Ready loop, cut down to what a lone node needs.
	applyNext := func() {
		for applied := false; !applied; node.Advance() {
			ready := <-node.Ready()
			check(storage.Append(ready.Entries))
			node.Applied(ready.CommittedEntries...)
			applied = len(ready.CommittedEntries) > 0
		}
	}
	applyNext() // 1: the bootstrap entry
	check(node.Campaign(ctx))
	applyNext() // 2: the leader's empty entry
	start := time.Now()
	check(node.Propose(ctx, []byte("x=1")))
	applyNext()                       // 3: the write
	node.Ack(3, []byte("x=1"), start) // as the client is answered

	check(agent.Wait(ctx, 3))
	status := agent.Status()
	fmt.Println(status.Verdict, "through", *status.CertifiedThrough)
	// Output: certified through 3
}
