package assenttest_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/hashiraft"
)

// register holds the last command, unless that is the one which it ignores.
type register struct{ value, ignores string }

func (r *register) Apply(entry *raft.Log) any {
	if string(entry.Data) != r.ignores {
		r.value = string(entry.Data)
	}
	return nil
}

func (r *register) digest() []byte                    { return []byte(r.value) }
func (*register) Snapshot() (raft.FSMSnapshot, error) { return nil, errors.ErrUnsupported }
func (*register) Restore(io.ReadCloser) error         { return errors.ErrUnsupported }

// runHashiRaft has three nodes take 20 writes, with an election halfway. The third ignores a command. It needs a synctest bubble.
func runHashiRaft(t testing.TB, ignored string) {
	oracle := assenttest.New(t, assenttest.Config{Once: true, RequireCompared: 100})
	var cluster raft.Configuration
	var transports []*raft.InmemTransport
	for _, name := range []string{"a", "b", "c"} {
		address, transport := raft.NewInmemTransport(raft.ServerAddress(name))
		for _, other := range transports {
			other.Connect(address, transport)
			transport.Connect(other.LocalAddr(), other)
		}
		transports, cluster.Servers = append(transports, transport), append(cluster.Servers, raft.Server{ID: raft.ServerID(name), Address: address})
	}
	var nodes []*hashiraft.Raft
	var machines []raft.FSM
	for i, state := range []*register{{}, {}, {ignores: ignored}} {
		config, store := raft.DefaultConfig(), raft.NewInmemStore()
		config.LocalID, config.LogOutput = cluster.Servers[i].ID, io.Discard
		reporter := oracle.Node(string(config.LocalID))
		machine := hashiraft.WrapFSM(state, reporter, hashiraft.Options{State: state.digest})
		node := hashiraft.Wrap(must(raft.NewRaft(config, machine, store, store, raft.NewInmemSnapshotStore(), transports[i])), reporter)
		t.Cleanup(func() { check(node.Shutdown().Error()) })
		nodes, machines = append(nodes, node), append(machines, machine)
	}
	check(nodes[0].BootstrapCluster(cluster).Error())

	for half := range 2 {
		time.Sleep(10 * time.Second)
		leader := slices.IndexFunc(nodes, func(node *hashiraft.Raft) bool { return node.State() == raft.Leader })
		if err := nodes[(leader+1)%3].Apply([]byte("at a follower"), 0).Error(); !errors.Is(err, raft.ErrNotLeader) {
			t.Fatalf("a follower said %v", err)
		}
		for i := range 10 {
			check(nodes[leader].Apply(fmt.Appendf(nil, "x=%d", 10*half+i), 0).Error())
			time.Sleep(time.Millisecond)
			machines[leader].(hashiraft.Reader).Read(time.Now(), func() {})
		}
		check(nodes[leader].LeadershipTransfer().Error())
	}
	time.Sleep(10 * time.Second)
}

func TestHashiRaftIsCertified(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		test := fake(t, func(t *fakeT) { runHashiRaft(t, "") })
		mustHold(t, test.log+test.failure, "assenttest: CERTIFIED", "Compared 20 of 20", "state", "leadership", "rejected", "durability", "stale")
	})
}

func TestHashiRaftThatIgnoresACommandIsCaught(t *testing.T) {
	keepTracesIn(t)
	synctest.Test(t, func(t *testing.T) {
		test := fake(t, func(t *fakeT) { runHashiRaft(t, "x=13") })
		mustHold(t, test.failure, "VIOLATION of state", `"x=13"`, `"x=12"`)
	})
}
