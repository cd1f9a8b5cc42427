package etcdraft_test

import (
	"testing"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
	"github.com/assent-go/assent/spec"
)

func newReporter() (*etcdraft.Reporter, *recorder) {
	agent := &recorder{name: "1"}
	return etcdraft.Wrap(nil, agent).Reporter, agent
}

func command(index uint64) *raftpb.Entry {
	return &raftpb.Entry{Index: &index, Term: new(uint64(2)), Data: []byte("a")}
}

func founding(index, id uint64) *raftpb.Entry {
	return &raftpb.Entry{Index: &index, Term: new(uint64(1)), Type: raftpb.EntryConfChange.Enum(), Data: must(proto.Marshal(addNode(id)))}
}

func decisions(entries ...*raftpb.Entry) []spec.Fact {
	reporter, agent := newReporter()
	reporter.Applied(entries...)
	return agent.facts
}

func TestUnsetFieldsEqualTheirZeroValues(t *testing.T) {
	unset, zero := command(5), command(5)
	unset.Data, zero.Data, zero.Type = nil, []byte{}, raftpb.EntryNormal.Enum()
	equal(t, "facts", decisions(unset), decisions(zero))
}

func TestTypeAndEveryBitOfTheTermAreCompared(t *testing.T) {
	original := decisions(command(5))[0].Tag
	for bit := range 64 {
		entry := command(5)
		*entry.Term ^= 1 << bit
		if decisions(entry)[0].Tag == original {
			t.Errorf("bit %d of the term does not count", bit)
		}
	}
	for _, kind := range []raftpb.EntryType{raftpb.EntryConfChange, raftpb.EntryConfChangeV2} {
		entry := command(5)
		entry.Type = &kind
		if decisions(entry)[0].Tag == original {
			t.Errorf("%v is taken for a normal entry", kind)
		}
	}
}

func TestGapsAreClaimedOnlyFromAKnownPosition(t *testing.T) {
	reporter, agent := newReporter()
	reporter.Restored(0)
	reporter.Applied(command(7)) // Where a run starts is not announced.
	reporter.Restored(20)
	reporter.Applied(command(8), command(21)) // A snapshot overtook entry 8.
	reporter.Restored(30)
	reporter.Applied(command(32))
	var gaps [][2]uint64
	for _, fact := range agent.facts {
		if fact.HasPrev {
			gaps = append(gaps, [2]uint64{fact.Prev, fact.Slot})
		}
	}
	equal(t, "gaps", gaps, [][2]uint64{{30, 32}})
}

func TestBootstrapEntriesSeenInPartStayUnknown(t *testing.T) {
	equal(t, "a run that starts among them", decisions(founding(2, 3), founding(3, 1), command(4)), decisions(command(4)))

	reporter, agent := newReporter()
	reporter.Applied(founding(1, 3), founding(2, 1))
	reporter.Restored(9)
	reporter.Applied(command(10))
	equal(t, "a snapshot that cuts them short", agent.facts, decisions(command(10)))
}

func TestBootstrapEntriesMayRepeatOrBeEncodedDifferently(t *testing.T) {
	older := founding(2, 1)
	change := addNode(1)
	change.Id = new(uint64(0)) // Version 3.6 always writes this field.
	older.Data = must(proto.Marshal(change))
	equal(t, "facts",
		decisions(founding(1, 2), founding(1, 2), older, founding(1, 2), command(3)),
		decisions(founding(1, 1), founding(2, 2), command(3)))
}

type deaf struct{}

func (deaf) Propose([]byte)         {}
func (deaf) Decide(assent.Decision) {}
func (deaf) State(uint64, []byte)   {}

func TestReportingAllocatesNothing(t *testing.T) {
	node, entries := etcdraft.Wrap(nil, deaf{}), []*raftpb.Entry{command(5), command(6)}
	equal(t, "allocations", testing.AllocsPerRun(100, func() { node.Applied(entries...) }), 0)
}
