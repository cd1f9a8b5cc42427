package etcdraft_test

import (
	"errors"
	"testing"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/spec"
)

func addNode(id uint64) *raftpb.ConfChange {
	return &raftpb.ConfChange{Type: raftpb.ConfChangeAddNode.Enum(), NodeId: &id}
}

func changes(text string) *raftpb.ConfChangeV2 {
	return &raftpb.ConfChangeV2{Changes: must(raftpb.ConfChangesFromString(text))}
}

func TestFoundersMayListEachOtherInAnyOrder(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		if proto.Equal(c.node(1).log[0], c.node(2).log[0]) {
			c.Fatal("the bootstrap entries do not differ")
		}
		c.expectCertified(4)
		equal(c.T, "slots", c.node(2).agent.decidedSlots(), []uint64{1, 2, 3, 4})
	})
}

func TestForwardedProposalIsReportedOnlyWhereItWasMade(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.propose(2, "a", "", "b")
		c.expectCertified(7)
		equal(c.T, "proposals at the follower", len(c.node(2).agent.only(spec.Propose)), 3)
		equal(c.T, "proposals at the leader", len(c.node(1).agent.only(spec.Propose)), 0)
	})
}

func TestLocalProposalsThroughStep(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		for i, ends := range [][2]uint64{{0, 0}, {2, 0}, {0, 2}, {2, 2}} {
			check(c.node(2).Step(&raftpb.Message{
				Type: raftpb.MsgProp.Enum(), From: &ends[0], To: &ends[1],
				Entries: []*raftpb.Entry{{Data: []byte{'a', byte(i)}}, {Data: []byte{'b', byte(i)}}},
			}))
		}
		c.run()
		c.expectCertified(12)
	})
}

func TestDuplicatedProposalIsAViolationOnlyOnRequest(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.carry = func(m *raftpb.Message) []*raftpb.Message { return []*raftpb.Message{m, proto.CloneOf(m)} }
		c.propose(2, "a")
		equal(c.T, "state", c.node(3).state, "aa")
		c.expectCertified(6)
		c.expectFirst(spec.Options{Once: true}, spec.Once, 6, []string{"1", "2", "3"})
	})
}

func TestDroppedAndOverwrittenProposals(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(1)
		c.propose(1, "never", "committed")
		check(c.node(2).Campaign())
		if err := c.node(2).Propose([]byte("no leader")); !errors.Is(err, raft.ErrProposalDropped) {
			c.Fatalf("a candidate took a proposal: %v", err)
		}
		c.run()
		c.propose(2, "a")
		c.heal(2)
		equal(c.T, "state", c.node(1).state, "a")
		c.expectCertified(6)
	})
}

func TestRefusedConfigurationChangeBecomesAnEmptyEntry(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.add()
		check(c.node(1).ProposeConfChange(addNode(4)))
		c.change(1, addNode(5))
		c.heal(1)
		equal(c.T, "type of the second change", c.node(4).log[5].GetType(), raftpb.EntryNormal)
		c.expectCertified(6)
	})
}

func TestLearnerJoinsAndIsPromotedThroughAJointConfiguration(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.add()
		c.change(2, changes("l4"))
		c.heal(1)
		c.propose(4, "from the learner")
		c.change(3, changes("v4 l3"))
		leave := c.node(4).log[7]
		if leave.GetType() != raftpb.EntryConfChangeV2 || len(leave.GetData()) != 0 {
			c.Fatalf("Raft did not leave the joint configuration by itself: %v", leave)
		}
		explicit := changes("v3")
		explicit.Transition = raftpb.ConfChangeTransitionJointExplicit.Enum()
		c.change(1, explicit)
		c.change(1, &raftpb.ConfChangeV2{Context: []byte("leave")})
		equal(c.T, "voters", c.node(3).members.GetVoters(), []uint64{1, 2, 3, 4})
		c.expectCertified(10)
	})
}

func TestSlotsPassedOverByASnapshotAreUnknown(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(3)
		c.propose(1, "a", "b", "c")
		c.node(1).compact()
		c.heal(1)
		c.propose(3, "d")
		equal(c.T, "slots", c.node(3).agent.decidedSlots(), []uint64{1, 2, 3, 4, 8})
		c.expectCertified(8)
	})
}

func TestRestartReplaysTheLog(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.propose(1, "a")
		c.node(3).compact()
		c.propose(1, "b")
		c.restart(2)
		c.restart(3)
		c.heal(1)
		c.propose(2, "c")
		equal(c.T, "slots from the start", c.node(2).agent.decidedSlots(), []uint64{1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6, 7})
		equal(c.T, "slots from a snapshot", c.node(3).agent.decidedSlots(), []uint64{1, 2, 3, 4, 5, 6, 6, 7})
		c.expectCertified(7)
	})
}

func TestChangeByALeaderOfTermOneIsNoBootstrapEntry(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.add()
		check(c.node(1).storage.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
			Index: new(uint64(10)), ConfState: &raftpb.ConfState{Voters: []uint64{1}},
		}}))
		c.restart(1)
		c.elect(1)
		check(c.node(1).RawNode.RawNode.ProposeConfChange(addNode(1))) // around the adapter
		c.run()
		equal(c.T, "term", c.node(1).log[1].GetTerm(), 1)
		c.expectFirst(spec.Options{}, spec.Validity, 12, []string{"1"})
	})
}
