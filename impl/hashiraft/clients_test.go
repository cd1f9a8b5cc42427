package hashiraft_test

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

func (r *recorder) only(op spec.Op) (lines []string) {
	return slices.DeleteFunc(r.story(), func(line string) bool { return !strings.HasPrefix(line, fmt.Sprint(op, " ")) })
}

func (r *replica) read() (text string) {
	r.fsm.(hashiraft.Reader).Read(time.Now(), func() { text = string(r.tape.digest()) })
	return text
}

func TestOutcomeIsReportedOnceAndAfterTheDecision(t *testing.T) {
	c, leader := newCluster(t)
	follower := c.replicas[1]
	taken, refused := leader.Apply([]byte("a"), 0), follower.Apply([]byte("a"), 0)
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			if taken.Error() != nil || !errors.Is(refused.Error(), raft.ErrNotLeader) {
				t.Error("got ", taken.Error(), " and ", refused.Error())
			}
		})
	}
	callers.Wait()
	story := leader.agent.story()
	equal(t, story[len(story)-2:], []string{"decide 3 a", "ack 3 a"})
	equal(t, [][]string{leader.agent.only(spec.Ack), follower.agent.only(spec.Reject)}, [][]string{{"ack 3 a"}, {"reject 0 a"}})
	c.expectCertified(leader, "b")
}

func TestOutcomeHasTheBytesThatWereProposed(t *testing.T) {
	c, _ := newCluster(t)
	follower, buffer := c.replicas[1], []byte("a")
	refused := follower.Apply(buffer, 0)
	buffer[0] = 'b'
	equal(t, errors.Is(refused.Error(), raft.ErrNotLeader), true)
	equal(t, follower.agent.only(spec.Reject), []string{"reject 0 a"})
}

func TestLostLeadershipAndShutdownClaimNothing(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	leader.transport.DisconnectAll()
	open := leader.Apply([]byte("b"), 0)
	c.until("the append", func() bool { return leader.LastIndex() == 4 })
	c.check(leader.Shutdown().Error())
	if open.Error() == nil || leader.Apply([]byte("c"), 0).Error() == nil {
		t.Fatal("a command was committed without a quorum")
	}
	equal(t, slices.Concat(leader.agent.only(spec.Ack), leader.agent.only(spec.Reject)), []string{"ack 3 a"})
}

func TestEachNodeReportsTheTermsThatItWins(t *testing.T) {
	c, first := newCluster(t)
	c.expectCertified(first, "a")
	second := c.replicas[1]
	c.elect(second)
	c.expectCertified(second, "b")
	terms := func(r *replica) []string { return slices.Compact(r.agent.only(spec.Lead)) }
	term := func(index uint64) []string {
		var entry raft.Log
		c.check(second.store.GetLog(index, &entry))
		return []string{fmt.Sprint("lead ", entry.Term, " ")}
	}
	equal(t, [][]string{terms(first), terms(second)}, [][]string{term(3), term(5)})
	equal(t, len(terms(c.replicas[2]))+len(terms(c.replicas[3])), 0)

	late := &recorder{}
	hashiraft.Wrap(second.Raft.Raft, late)
	equal(t, late.story(), term(5))
}

// collected tells when it is garbage.
type collected struct{ *recorder }

func TestWrapperThatIsDroppedStopsWatching(t *testing.T) {
	c, leader := newCluster(t)
	var gone atomic.Bool
	agent := &collected{&recorder{}}
	runtime.AddCleanup(agent, gone.Store, true)
	hashiraft.Wrap(leader.Raft.Raft, agent)
	c.until("Raft to let go of the agent", func() bool {
		runtime.GC()
		return gone.Load()
	})
}

func TestReadFromAFollowerThatIsCutOffIsStale(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	c.check(leader.Barrier(0).Error())
	c.check(leader.DemoteVoter("3", 0, 0).Error())
	for _, r := range c.replicas {
		equal(t, r.read(), "a")
		equal(t, r.agent.only(spec.Read), []string{"read 3 "})
	}
	behind := c.replicas[3]
	c.check(leader.RemoveServer("3", 0, 0).Error())
	c.check(behind.Shutdown().Error())
	c.replicas = c.replicas[:3]
	c.expectCertified(leader, "b")
	equal(t, behind.read(), "a")
	violations := spec.Judge(slices.Concat(leader.agent.all(), behind.agent.all()), spec.Options{}).Violations
	if len(violations) != 1 || violations[0].Kind != spec.Stale || violations[0].Slot != 3 {
		t.Errorf("got %+v", violations)
	}
}

func TestReadReportsTheStateThatItSaw(t *testing.T) {
	for kind := range 4 {
		agent, state := &recorder{}, &tape{}
		r := &replica{tape: state, fsm: hashiraft.WrapFSM(kinds(state, new([]uint64))[kind], agent, hashiraft.Options{})}
		const commands = 300
		go func() {
			for index := range uint64(commands) {
				entry := &raft.Log{Index: index + 1, Data: []byte("x")}
				if batcher, batches := r.fsm.(raft.BatchingFSM); batches {
					batcher.ApplyBatch([]*raft.Log{entry})
				} else {
					r.fsm.Apply(entry)
				}
			}
		}()
		var seen []string
		for applied := 0; applied < commands; runtime.Gosched() {
			if applied = len(r.read()); applied > 0 {
				seen = append(seen, fmt.Sprint("read ", applied, " "))
			}
		}
		if err := r.fsm.Restore(io.NopCloser(strings.NewReader("snapshot"))); err != nil {
			t.Fatal(err)
		}
		equal(t, r.read(), "snapshot") // Its last command is not known, so this one is left out.
		equal(t, agent.only(spec.Read), seen)
	}
}
