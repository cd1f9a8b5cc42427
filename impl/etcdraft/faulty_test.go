package etcdraft_test

import (
	"testing"

	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/spec"
)

// damage changes the entries of each message of one type that goes to one node.
func (c *cluster) damage(kind raftpb.MessageType, to uint64, change func(*raftpb.Entry)) {
	c.carry = func(message *raftpb.Message) []*raftpb.Message {
		if message.GetType() == kind && message.GetTo() == to {
			for _, entry := range message.GetEntries() {
				change(entry)
			}
		}
		return faithfully(message)
	}
}

func overwrite(entry *raftpb.Entry) { entry.Data = []byte("damaged") }

func TestProposalDamagedWhileForwarded(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.damage(raftpb.MsgProp, 1, overwrite)
		c.propose(2, "a")
		c.expectFirst(spec.Options{}, spec.Validity, 5, []string{"1", "2", "3"})
	})
}

func TestEntryDamagedWhileReplicated(t *testing.T) {
	for _, change := range []func(*raftpb.Entry){overwrite, func(entry *raftpb.Entry) { entry.Data = nil }} {
		bothWays(t, func(c *cluster) {
			c.found()
			c.damage(raftpb.MsgApp, 3, change)
			c.propose(1, "a")
			c.expectFirst(spec.Options{}, spec.Agreement, 5, []string{"1", "2"}, []string{"3"})
		})
	}
}

func TestStorageAlteredBeforeAReplay(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.propose(1, "a", "b")
		overwrite(must(c.node(2).storage.Entries(5, 6, 1<<20))[0])
		c.restart(2)
		c.run()
		c.expectFirst(spec.Options{}, spec.Irrevocability, 5, []string{"2"})
	})
}

func TestApplicationLosesAnEntry(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.node(3).skip = 6
		c.propose(1, "a", "b", "c")
		c.expectFirst(spec.Options{}, spec.Agreement, 6, []string{"1", "2"}, []string{"3"})
	})
}

func TestStateMachineDrifts(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.node(3).state = "drift"
		c.propose(1, "a")
		c.expectFirst(spec.Options{}, spec.StateDigest, 5, []string{"1", "2"}, []string{"3"})
	})
}

func TestFoundersDisagreeOnWhoTheyAre(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.add(1, 2, 3)
		c.add(3, 2, 1)
		c.add(4, 3, 1)
		c.elect(1)
		c.expectFirst(spec.Options{}, spec.Agreement, 2, []string{"1", "2"}, []string{"3"})
	})
}
