package agent_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/spec"
	coverage "github.com/assent-go/assent/spec/readers"
)

// someReaders gives up to five agents that each read a member of their own, but for a few mistakes.
func someReaders(random *rand.Rand) (readers []coverage.Reader) {
	members := strings.Fields("u v w x y z")
	size := 1 + random.IntN(5)
	voters := members[:1+random.IntN(size+1)]
	rarely := func() bool { return random.IntN(12) == 0 }
	for _, member := range members[:size] {
		reader := coverage.Reader{Identity: spec.Identity{Cluster: "red", Member: member, Voters: slices.Clone(voters)}, Ailing: rarely()}
		if rarely() {
			reader.Member = members[random.IntN(len(members))]
		}
		if rarely() {
			reader.Voters = slices.Clone(members[:random.IntN(len(members))])
		}
		if random.IntN(100) == 0 {
			reader.Cluster = "blue"
		}
		random.Shuffle(len(reader.Voters), func(i, j int) { reader.Voters[i], reader.Voters[j] = reader.Voters[j], reader.Voters[i] })
		reader.HasFacts = slices.Contains(reader.Voters, reader.Member) || random.IntN(2) == 0
		readers = append(readers, reader)
	}
	return readers
}

// startReaders links the agents as a host does. Each cluster has a value of its own at slot 1.
func startReaders(t *testing.T, readers []coverage.Reader, fanOut int) *cluster {
	c := newCluster(t, "a b c d e"[:2*len(readers)-1], func(config *agent.Config) { config.Builder = builder.KAry(fanOut) })
	bound := map[string][]peer.Rank{}
	for i, reader := range readers {
		rank := peer.Rank(i)
		if c.step(rank, agent.Identity(reader.Identity)); reader.HasFacts {
			c.decide(1, reader.Cluster[:1], rank)
		}
		if reader.Ailing {
			c.step(rank, agent.Health("cut off"))
		}
		bound[c.agents[i].Cluster()] = append(bound[c.agents[i].Cluster()], rank)
	}
	c.link(bound["red"]...)
	c.link(bound["blue"]...)
	c.wait(time.Second)
	return c
}

func TestAnyReadersGetTheOraclesCoverage(t *testing.T) {
	named := func(voters []string) string { return rounds.Roll{Names: voters}.String() }
	seen := map[string]bool{}
	for seed := range uint64(1500) {
		readers := someReaders(rand.New(rand.NewPCG(seed, 0)))
		want := coverage.Judge(readers)
		for rank, m := range startReaders(t, readers, 1+int(seed%3)).agents {
			result, got := m.Result(), m.Member().Seating()
			agrees := got.Disputed == want.Disputed && int(got.Unread.Count) == len(want.Unread) && int(got.Shared.Count) == len(want.Shared) &&
				(len(readers[rank].Voters) == 0 || got.Unread.String() == named(want.Unread) && got.Shared.String() == named(want.Shared))
			if (result.Verdict == spec.Certified) != want.IsZero() || result.Verdict == spec.Violated || !agrees && !want.Clusters {
				t.Fatalf("seed %d: of %+v agent %d says %s %q, with %+v, and the oracle %+v", seed, readers, rank, result.Verdict, result.Reasons, got, want)
			}
		}
		seen[fmt.Sprint(want.Clusters, want.Ailing, want.Unknown, want.Disputed, want.Unread != nil, want.Shared != nil)] = true
	}
	// The runs must include a cluster that is covered, and each cause with no other beside it.
	for cause := range 7 {
		if only := fmt.Sprint(cause == 1, cause == 2, cause == 3, cause == 4, cause == 5, cause == 6); !seen[only] {
			t.Errorf("no run had just %s", only)
		}
	}
}
