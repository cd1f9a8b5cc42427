package hashiraft_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/impl/internal/agenttest"
	"github.com/assent-go/assent/spec"
)

// The leader has no agent. Its followers, each with another kind of state machine, are compared.
func TestRestartIsComparedAfterAHandfulOfWrites(t *testing.T) {
	for name, how := range agenttest.Restarts {
		t.Run(name, func(t *testing.T) {
			c, leader := newCluster(t)
			agents := agenttest.Start(t, "1", "2", "3")
			restart := func(r *replica, withoutSnapshot bool) {
				c.check(r.Shutdown().Error())
				config, state := r.config(), &tape{}
				config.NoSnapshotRestoreOnStart = withoutSnapshot
				c.run(r, config, hashiraft.WrapFSM(kinds(state, new([]uint64))[r.kind], agents.Agents[r.agent.name], hashiraft.Options{State: state.digest}))
			}
			for _, r := range c.replicas[1:] {
				restart(r, false)
			}
			write := func() uint64 {
				// The slot after a command is then one that no state machine sees.
				c.check(leader.Barrier(0).Error())
				future := leader.Apply([]byte("x"), 0)
				c.check(future.Error())
				return future.Index()
			}
			// The second time uses up the checkpoints that follow the agents' own start.
			for range 2 {
				equal(t, agents.WriteUntilStateIsJudged("3", write), []spec.Violation{})
			}

			c.check(c.replicas[3].Snapshot().Error())
			if how.WithAgent {
				agents.Restart("3")
			}
			restart(c.replicas[3], how.SnapshotLost)
			switch found := agents.WriteUntilStateIsJudged("3", write); {
			case !how.SnapshotLost:
				equal(t, found, []spec.Violation{})
			case len(found) == 0 || found[0].Kind != spec.StateDigest:
				t.Errorf("got %+v, want the states to differ", found)
			default:
				equal(t, found[0].Groups, [][]string{{"1", "2"}, {"3"}})
			}
		})
	}
}

// checkpointAt is a recorder with one checkpoint.
type checkpointAt struct {
	*recorder
	slot uint64
}

func (c checkpointAt) WantsState(prev, slot uint64) bool { return prev < c.slot && c.slot <= slot }

func TestStateIsTakenAtTheFirstCommandFromACheckpointOrNowhere(t *testing.T) {
	const restore = 0
	for name, run := range map[string]struct {
		every   uint64
		indexes []uint64
		want    []string
	}{
		"a command there":           {0, []uint64{9, 10, 11}, []string{"9,10,"}},
		"no command there":          {0, []uint64{8, 12, 13}, []string{"8,12,"}},
		"a start at the checkpoint": {0, []uint64{10, 11}, []string{"10,"}},
		"a start beyond it":         {0, []uint64{12, 13}, nil},
		"a snapshot on the way":     {0, []uint64{8, restore, 12, 13}, nil},
		"the thousandth as well":    {0, []uint64{10, 1000}, []string{"10,", "10,1000,"}},
		"a period that is set":      {4, []uint64{10, 12}, []string{"10,12,"}},
	} {
		t.Run(name, func(t *testing.T) {
			agent, state := checkpointAt{&recorder{}, 10}, &tape{}
			fsm := hashiraft.WrapFSM(state, agent, hashiraft.Options{State: state.digest, StateEvery: run.every})
			for _, index := range run.indexes {
				if index != restore {
					fsm.Apply(command(index, fmt.Sprint(index, ",")))
				} else if err := fsm.Restore(io.NopCloser(strings.NewReader(""))); err != nil {
					t.Fatal(err)
				}
			}
			equal(t, (&replica{agent: agent.recorder}).states(), run.want)
		})
	}
}

func TestBatchIsSplitAtTheFirstCommandFromACheckpoint(t *testing.T) {
	agent, state := checkpointAt{&recorder{}, 10}, &tape{}
	fsm := hashiraft.WrapFSM(batchingTape{state}, agent, hashiraft.Options{State: state.digest}).(raft.BatchingFSM)
	fsm.ApplyBatch([]*raft.Log{command(9, "a"), {Index: 10, Type: raft.LogConfiguration}, command(11, "b"), command(12, "c")})
	equal(t, agent.story(), []string{"decide 9 a", "decide 11 b after 9", "state 11 ab", "decide 12 c after 11"})
}
