package hashiraft_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/hashiraft"
)

// applyCertified submits a command, and returns nil once it is certified.
func applyCertified(ctx context.Context, node *hashiraft.Raft, agent *assent.Agent, command []byte) error {
	future := node.Apply(command, time.Minute)
	if err := future.Error(); err != nil { // Until Error has returned, Index may be 0.
		return err
	}
	return agent.Wait(ctx, future.Index())
}

// A cluster of one, whose client is answered only once its command is certified.
func Example() {
	config, store, fsm := raft.DefaultConfig(), raft.NewInmemStore(), &tape{}
	config.LocalID, config.LogOutput = "a", io.Discard
	config.HeartbeatTimeout, config.LeaderLeaseTimeout = 20*time.Millisecond, 20*time.Millisecond
	address, transport := raft.NewInmemTransport("")

	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", ValidityFrom: new(uint64)})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()
	wrapped := hashiraft.WrapFSM(fsm, agent, hashiraft.Options{State: fsm.digest})
	plain, err := raft.NewRaft(config, wrapped, store, store, hashiraft.WrapSnapshots(raft.NewInmemSnapshotStore()), transport)
	if err != nil {
		log.Panic(err)
	}
	node := hashiraft.Wrap(plain, agent)
	defer node.Shutdown()

	node.BootstrapCluster(raft.Configuration{Servers: []raft.Server{{ID: "a", Address: address}}})
	<-node.LeaderCh()
	if err := applyCertified(context.Background(), node, agent, []byte("x=1")); err != nil {
		log.Panic(err)
	}
	status := agent.Status()
	fmt.Println(status.Verdict, "through", *status.CertifiedThrough)

	// A linearizable read, which must see that command.
	start := time.Now()
	if err := node.Barrier(time.Minute).Error(); err != nil {
		log.Panic(err)
	}
	wrapped.(hashiraft.Reader).Read(start, func() { fmt.Println(fsm.text) })
	// Output:
	// certified through 3
	// x=1
}
