package hashiraft_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

// replica is a real node. Its timeouts are long, and the first is told to lead.
type replica struct {
	*hashiraft.Raft
	kind      int
	fsm       raft.FSM
	agent     *recorder
	tape      *tape
	store     *raft.InmemStore
	snapshots *raft.InmemSnapshotStore
	transport *raft.InmemTransport
}

type cluster struct {
	*testing.T
	replicas []*replica
}

func (c *cluster) check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c *cluster) until(what string, holds func() bool) {
	c.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatal("gave up waiting for ", what)
		}
	}
}

// newCluster has one replica with each kind of state machine.
func newCluster(t *testing.T) (*cluster, *replica) {
	t.Parallel()
	c := &cluster{T: t}
	var servers []raft.Server
	for kind := range 4 {
		r := &replica{kind: kind, agent: &recorder{name: fmt.Sprint(kind)}, store: raft.NewInmemStore(), snapshots: raft.NewInmemSnapshotStore()}
		_, r.transport = raft.NewInmemTransport(raft.ServerAddress(r.agent.name))
		c.replicas, servers = append(c.replicas, r), append(servers, raft.Server{ID: raft.ServerID(r.agent.name), Address: r.transport.LocalAddr()})
	}
	for _, r := range c.replicas {
		c.start(r)
		// Each founder lists the others in its own order.
		c.check(r.BootstrapCluster(raft.Configuration{Servers: slices.Concat(servers[r.kind:], servers[:r.kind])}).Error())
		t.Cleanup(func() { c.check(r.Shutdown().Error()) })
	}
	c.elect(c.replicas[0])
	return c, c.replicas[0]
}

func (c *cluster) elect(leader *replica) {
	c.until("a leader", func() bool {
		if leader.State() == raft.Follower {
			call := raft.TimeoutNowRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}}
			_ = leader.transport.TimeoutNow(raft.ServerID(leader.agent.name), leader.transport.LocalAddr(), &call, &raft.TimeoutNowResponse{})
		}
		return leader.State() == raft.Leader
	})
}

func (r *replica) config() *raft.Config {
	config := raft.DefaultConfig()
	config.LocalID, config.LogOutput, config.CommitTimeout, config.TrailingLogs = raft.ServerID(r.agent.name), io.Discard, 2*time.Millisecond, 0
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = time.Hour, time.Hour, time.Hour
	return config
}

func (c *cluster) start(r *replica) {
	r.tape = &tape{}
	c.run(r, r.config(), hashiraft.WrapFSM(kinds(r.tape, new([]uint64))[r.kind], r.agent, hashiraft.Options{
		State: r.tape.digest, StateEvery: 2, Exempt: func(entry *raft.Log) bool { return string(entry.Extensions) == "library" },
	}))
}

func (c *cluster) run(r *replica, config *raft.Config, fsm raft.FSM) {
	for _, other := range c.replicas {
		r.transport.Connect(other.transport.LocalAddr(), other.transport)
	}
	node, err := raft.NewRaft(config, fsm, r.store, r.store, hashiraft.WrapSnapshots(r.snapshots), r.transport)
	c.check(err)
	r.Raft, r.fsm = hashiraft.Wrap(node, r.agent), fsm
}

// judge waits for every replica to apply a command, and then asks the oracle.
func (c *cluster) judge(last raft.ApplyFuture) spec.Result {
	c.Helper()
	c.check(last.Error())
	equal[any](c.T, last.Response(), last.Index())
	var facts []spec.Fact
	for _, r := range c.replicas {
		c.until("a replica", func() bool {
			return slices.ContainsFunc(r.agent.all(), func(f spec.Fact) bool { return f.Op == spec.Decide && f.Slot == last.Index() })
		})
		facts = append(facts, r.agent.all()...)
	}
	return spec.Judge(facts, spec.Options{})
}

func (c *cluster) expectCertified(leader *replica, command string) {
	c.Helper()
	last := leader.Apply([]byte(command), 0)
	result, want := c.judge(last), spec.NewResult(nil, nil)
	want.CertifiedThrough, want.Compared, want.Checked = new(last.Index()), result.Compared, result.Checked
	equal(c.T, result, want)
}

func TestBarriersConfigurationsAndRefusedCommandsAreNormal(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	c.check(leader.Barrier(0).Error())
	c.check(leader.DemoteVoter("3", 0, 0).Error())
	if err := c.replicas[1].Apply([]byte("refused"), 0).Error(); !errors.Is(err, raft.ErrNotLeader) {
		t.Fatal(err)
	}
	for i := range 20 {
		leader.ApplyLog(raft.Log{Data: fmt.Append(nil, i), Extensions: []byte("middleware")}, 0)
	}
	c.expectCertified(leader, "b")
}

func TestRestartReplaysTheLogOrASnapshot(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	c.check(c.replicas[1].Snapshot().Error())
	c.expectCertified(leader, "b")
	for _, r := range c.replicas[1:3] {
		c.check(r.Shutdown().Error())
		c.start(r)
	}
	c.expectCertified(leader, "c")
	decisions := func(r *replica) int {
		return len(slices.DeleteFunc(r.agent.all(), func(f spec.Fact) bool { return f.Op != spec.Decide }))
	}
	equal(t, []int{decisions(c.replicas[1]), decisions(c.replicas[2])}, []int{4, 5})
}

func TestUserRestoreLeavesAHoleAndAnotherState(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	const backup = "from another cluster"
	c.check(leader.Restore(&raft.SnapshotMeta{Version: raft.SnapshotVersionMax, Index: 99, Size: int64(len(backup))}, strings.NewReader(backup), 0))
	c.expectCertified(leader, "b")
	c.expectCertified(leader, "c")
	c.until("the restored state", func() bool { return string(c.replicas[3].tape.digest()) == backup+"bc" })
}

func TestCommandAroundTheWrapperIsInvalidUnlessExempt(t *testing.T) {
	c, leader := newCluster(t)
	equal(t, c.judge(leader.Raft.Raft.ApplyLog(raft.Log{Data: []byte("checkpoint"), Extensions: []byte("library")}, 0)).Verdict, spec.Certified)
	forged := leader.Raft.Raft.Apply([]byte("forged"), 0)
	result := c.judge(forged)
	equal(t, result.Violations, []spec.Violation{{Kind: spec.Validity, Slot: forged.Index(), Groups: [][]string{{"0", "1", "2", "3"}}}})
}
