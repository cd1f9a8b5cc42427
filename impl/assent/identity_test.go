package assent_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// identify has agents a, b and so on read one member each.
func (s *sidecars) identify(cluster, members, voters string) {
	s.t.Helper()
	for i, member := range strings.Fields(members) {
		s.check(s.agents[string(rune('a'+i))].Identify(spec.Identity{Cluster: cluster, Member: member, Voters: strings.Fields(voters)}))
	}
}

func onlyReasons(want ...string) func(assent.Status) bool {
	return func(status assent.Status) bool { return slices.Equal(status.Reasons, want) }
}

func hasProblem(want string) func(assent.Status) bool {
	return func(status assent.Status) bool { return slices.Contains(status.Problems, want) }
}

func TestAgentsCertifyOnlyWhileEachVoterIsReadOnce(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.identify("red", "x y y", "x y z")
	s.write("a b c", 1, 5)
	s.allSay(onlyReasons(`voters that no agent reads: "z"`, `voters that more than one agent reads: "y"`))
	s.identify("red", "x y z", "z y x")
	s.allSay(certifiedThrough(5))
	s.identify("red", "x", "w x y z")
	s.allSay(onlyReasons("the servers that the agents read list different voters"))
	s.identify("red", "x y z", "w x y z")
	s.allSay(onlyReasons(`voters that no agent reads: "w"`))
}

func TestTheFactsOfTwoClustersAreNeverCompared(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.identify("red", "x", "x y z")
	s.check(s.agents["b"].Identify(spec.Identity{Cluster: "blue", Member: "y", Voters: []string{"x", "y", "z"}}))
	s.write("a", 1, 5)
	s.post("b", each(spec.Propose, "other", 1, 5), each(spec.Decide, "other", 1, 5))
	s.until("a", hasProblem(`refused agent "b": it reads cluster "blue", and this agent reads cluster "red"`))
	s.until("b", hasProblem(`refused agent "c": it has not identified a cluster, and this agent reads cluster "blue"`))
	s.until("c", hasProblem(`refused agent "a": it reads cluster "red", and this agent has not identified a cluster`))
	s.noneSays(spec.Violated)
	s.noneSays(spec.Certified)
}

func TestABindingLastsUntilANewIncarnation(t *testing.T) {
	s := newSidecars(t, "a b")
	s.up("a b")
	s.identify("red", "x y", "x y")
	// A copy of the directory is what a kill would leave.
	killed := t.TempDir()
	s.check(os.CopyFS(filepath.Join(killed, "b"), os.DirFS(filepath.Join(s.dir, "b"))))
	s.down("b")
	s.dir = killed
	s.up("b")
	s.write("a b", 1, 5)
	err := s.agents["b"].Identify(spec.Identity{Cluster: "blue", Member: "y", Voters: []string{"x", "y"}})
	if !errors.Is(err, assent.ErrOtherCluster) || !strings.Contains(err.Error(), `"blue"`) || !strings.Contains(err.Error(), `"red"`) {
		t.Fatalf("got %v", err)
	}
	s.allSay(onlyReasons(`the cluster's voters are not known at "b"`))
	s.identify("red", "x y", "x y")
	s.allSay(certifiedThrough(5))

	s.down("a b")
	s.settings.Incarnation++
	s.up("a b")
	s.identify("blue", "x y", "x y")
	s.write("a b", 1, 2)
	s.allSay(certifiedThrough(2))
}

// warnings counts the lines of a log.
type warnings struct{ atomic.Int32 }

func (w *warnings) Write(line []byte) (int, error) {
	w.Add(1)
	return len(line), nil
}

func TestAgentsThatBindOneAfterAnotherLinkUpQuietly(t *testing.T) {
	s, logged := newSidecars(t, "a b c"), &warnings{}
	s.settings.Logger = slog.New(slog.NewTextHandler(logged, &slog.HandlerOptions{Level: slog.LevelWarn}))
	s.up("a b c")
	for _, members := range []string{"x", "x y", "x y z"} {
		time.Sleep(25 * time.Millisecond)
		s.identify("red", members, "x y z")
	}
	bound := time.Now()
	s.write("a b c", 1, 5)
	s.allSay(certifiedThrough(5))
	t.Log("certified after", time.Since(bound))
	views := s.agents["a"].Status().Counters.Views
	s.identify("red", "x y z", "z x y")
	for id, agent := range s.agents {
		if status := agent.Status(); len(status.Problems) > 0 || logged.Load() > 0 || id == "a" && status.Counters.Views != views {
			t.Errorf("after %d warnings and %d views, %s says %+v", logged.Load(), views, id, status)
		}
	}
}

func TestALearnerPreventsNothing(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.identify("red", "x y learner", "x y")
	s.write("a b", 1, 5)
	s.agents["c"].Resume(5)
	s.allSay(certifiedThrough(5))
	s.identify("red", "x y learner", "x y learner")
	s.allSay(onlyReasons(`no slot in common with any other member: "c"`))
}

func TestAllShowTheHighestWishOfThoseWhoArePresent(t *testing.T) {
	asked := func(slot uint64) func(assent.Status) bool {
		return func(status assent.Status) bool {
			return status.Coverage.StateAsked != nil && *status.Coverage.StateAsked == slot
		}
	}
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.agents["b"].AskState(7)
	s.agents["c"].AskState(9)
	// Binding starts a new run of the machine, which must be told the wish again.
	s.identify("red", "x y z", "x y z")
	s.allSay(asked(9))
	s.agents["c"].AskState(8)
	s.allSay(asked(8))
	s.down("c")
	s.allSay(asked(7))
	s.down("b")
	s.up("b")
	s.allSay(func(status assent.Status) bool {
		return len(status.Tree) == 2 && status.Coverage.StateAsked == nil
	})
}

func TestABadIdentityBindsNothing(t *testing.T) {
	s := newSidecars(t, "a")
	s.up("a")
	var many []string
	for i := range spec.MaxVoters + 1 {
		many = append(many, fmt.Sprint(i))
	}
	for _, bad := range []spec.Identity{
		{Member: "x"}, {Cluster: "blue"}, {Cluster: strings.Repeat("x", 256), Member: "x"},
		{Cluster: "blue", Member: "x", Voters: []string{"x", "y", "x"}}, {Cluster: "blue", Member: "x", Voters: many},
	} {
		if err := s.agents["a"].Identify(bad); !errors.Is(err, assent.ErrInvalid) {
			t.Errorf("%+v: got %v", bad, err)
		}
	}
	good := spec.Identity{Cluster: strings.Repeat("x", 255), Member: "x", Voters: many[1:]}
	s.check(s.agents["a"].Identify(good))
	s.stop("a")
	if err := s.agents["a"].Identify(good); !errors.Is(err, assent.ErrClosed) {
		t.Errorf("a closed agent says %v", err)
	}
}
