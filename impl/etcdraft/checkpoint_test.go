package etcdraft_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/etcdraft"
	"github.com/assent-go/assent/impl/internal/agenttest"
	"github.com/assent-go/assent/spec"
)

func TestRestartIsComparedAfterAHandfulOfWrites(t *testing.T) {
	for name, how := range agenttest.Restarts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, agents := &cluster{T: t, carry: faithfully}, agenttest.Start(t, "1", "2", "3")
			c.found()
			for i, r := range c.replicas {
				r.live = agents.Agents[r.agent.name]
				c.restart(uint64(i + 1))
			}
			c.elect(2)
			write := func() uint64 {
				c.propose(1, "x")
				return c.node(1).index
			}
			// The second time uses up the checkpoints that follow the agents' own start.
			for range 2 {
				equal(t, "violations before", agents.WriteUntilStateIsJudged("3", write), []spec.Violation{})
			}

			r := c.node(3)
			r.compact()
			if how.WithAgent {
				agents.Restart("3")
			}
			r.live = agents.Agents["3"]
			if c.restart(3); how.SnapshotLost {
				r.state = ""
			}
			switch found := agents.WriteUntilStateIsJudged("3", write); {
			case !how.SnapshotLost:
				equal(t, "violations after", found, []spec.Violation{})
			case len(found) == 0 || found[0].Kind != spec.StateDigest:
				t.Errorf("got %+v, want the states to differ", found)
			default:
				equal(t, "groups", found[0].Groups, [][]string{{"1", "2"}, {"3"}})
			}
		})
	}
}

// checkpointAt is an agent with one checkpoint.
type checkpointAt struct {
	deaf
	slot uint64
}

func (c checkpointAt) WantsState(prev, slot uint64) bool { return prev < c.slot && c.slot <= slot }

func TestStateIsWantedAtTheFirstEntryFromACheckpointOrNowhere(t *testing.T) {
	for name, run := range map[string]struct {
		before   []uint64
		restored uint64
		after    []uint64
		want     []uint64
	}{
		"every entry":                {before: []uint64{9, 10, 11}, want: []uint64{10}},
		"not the checkpoint's entry": {before: []uint64{8, 12, 13}, want: []uint64{12}},
		"a start at the checkpoint":  {before: []uint64{10, 11}, want: []uint64{10}},
		"a start beyond it":          {before: []uint64{12, 13}},
		"a snapshot below it":        {restored: 9, after: []uint64{12, 13}, want: []uint64{12}},
		"a snapshot across it":       {before: []uint64{8}, restored: 11, after: []uint64{12}},
		"a snapshot that overtakes":  {restored: 11, after: []uint64{8, 12}},
	} {
		node := etcdraft.Wrap(nil, checkpointAt{slot: 10})
		unwanted := func(index uint64) bool { return !node.WantsState(index) }
		got := slices.DeleteFunc(run.before, unwanted)
		node.Restored(run.restored)
		if got = append(got, slices.DeleteFunc(run.after, unwanted)...); !slices.Equal(got, run.want) {
			t.Errorf("%s: wanted at %v, not %v", name, got, run.want)
		}
	}
}

func TestWithoutCheckpointsStateIsWantedAtEveryThousandthIndex(t *testing.T) {
	node := etcdraft.Wrap(nil, deaf{})
	equal(t, "wanted", []bool{node.WantsState(1999), node.WantsState(2000), node.WantsState(2001)}, []bool{false, true, false})
}

func TestWantsStateAllocatesNothing(t *testing.T) {
	node := etcdraft.Wrap(nil, checkpointAt{slot: 10})
	equal(t, "allocations", testing.AllocsPerRun(1000, func() { node.WantsState(10) }), 0)
}
