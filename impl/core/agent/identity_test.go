package agent_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// moment is what a change takes to reach everyone in an idle cluster: a few intervals.
const moment = 20 * time.Millisecond

// reads turns "x:zyx" into the identity of member x, which lists the voters z, y and x.
func reads(text string) agent.Identity {
	member, voters, _ := strings.Cut(text, ":")
	return agent.Identity{Cluster: "red", Member: member, Voters: strings.Split(voters, "")}
}

func (c *cluster) identify(identities string) {
	for rank, text := range strings.Fields(identities) {
		c.step(peer.Rank(rank), reads(text))
	}
}

func (c *cluster) expectReasons(rank peer.Rank, want string) {
	c.Helper()
	if got := strings.Join(c.agents[rank].Result().Reasons, "; "); got != want {
		c.Errorf("agent %d says %q, want %q", rank, got, want)
	}
}

func TestEveryAgentSaysWhichVotersAreNotReadJustOnce(t *testing.T) {
	for identities, want := range map[string]string{
		"x:xyz y:zyx z:yzx":    "",
		"x:xy y:xy l:xy":       "",
		"x:x l:x l:x":          "",
		"x:wxyz y:wxyz z:wxyz": `voters that no agent reads: "w"`,
		"x:xyz y:xyz l:xyz":    `voters that no agent reads: "z"`,
		"x:xy y:xy x:xy":       `voters that more than one agent reads: "x"`,
		"x:xyz x:xyz x:xyz":    `voters that no agent reads: "y", "z"; voters that more than one agent reads: "x"`,
		"x:xyz y:xyz z:wxz":    "the servers that the agents read list different voters",
		"x:xyz y:xyz z":        `the cluster's voters are not known at "c"`,
		"x y z":                `the cluster's voters are not known at "a", "b", "c"`,
	} {
		t.Run(identities, func(t *testing.T) {
			c := settled(t, "a b c")
			c.identify(identities)
			c.wait(moment)
			for rank := range peer.Rank(3) {
				c.expectReasons(rank, want)
			}
			c.identify("x:xyz y:xyz z:xyz")
			c.wait(moment)
			c.expectReasons(2, "")
		})
	}
}

func TestTheLastOf64VotersHasASeat(t *testing.T) {
	var voters []string
	for i := range spec.MaxVoters {
		voters = append(voters, fmt.Sprintf("%02d", i))
	}
	c := settled(t, "a b")
	for rank := range peer.Rank(2) {
		c.step(rank, agent.Identity{Cluster: "red", Member: "63", Voters: voters})
	}
	c.wait(moment)
	if got := c.agents[1].Member().Seating(); got.Unread.Count != 63 || len(got.Unread.Names) != 16 || got.Shared.String() != `"63"` {
		t.Errorf("got %+v", got)
	}
}

func TestAnAgentWithoutTheListCountsTheVoters(t *testing.T) {
	c := settled(t, "a b c")
	c.identify("x:wxyz x:wxyz y")
	c.wait(moment)
	c.expectReasons(2, `the cluster's voters are not known at "c"; voters that no agent reads: 3 of 4; voters that more than one agent reads: 1 of 4`)
}

func TestAnAbsentOrAilingAgentExplainsOneUnreadVoter(t *testing.T) {
	c := settled(t, "a b c")
	c.identify("x:xyz y:xyz z")
	c.step(2, agent.Health("cut off"))
	c.wait(moment)
	c.expectReasons(0, `the facts of "c" are incomplete: at "c", cut off`)
	c.link(0, 1)
	c.link(2)
	c.wait(time.Second)
	c.expectReasons(0, `absent, and so not compared: "c"`)
	c.identify("x:wxyz y:wxyz")
	c.wait(moment)
	c.expectReasons(0, `absent, and so not compared: "c"; voters that no agent reads: "w", "z"`)
}

func TestOnlyALearnerMayReportNothingButWhereItResumed(t *testing.T) {
	for identities, want := range map[string]string{
		"l:yz y:yz z:yz":    "",
		"l y:yz z:yz":       "",
		"l:y y:y":           "",
		"x:xyz y:xyz z:xyz": `no slot in common with any other member: "a"`,
	} {
		all := []peer.Rank{0, 1, 2}[:len(strings.Fields(identities))]
		c := newCluster(t, "a b c"[:2*len(all)-1])
		c.identify(identities)
		c.link(all...)
		for slot := uint64(1); slot <= 2; slot++ {
			c.decide(slot, "x", all[1:]...)
			c.wait(time.Second)
			c.step(0, agent.Facts{Batch: &record.Batch{Facts: []record.Fact{{Kind: record.Resumed, Decision: record.Decision{Slot: slot}}}}})
			c.wait(time.Second)
			for _, rank := range all {
				if c.expectReasons(rank, want); c.agents[rank].Member().Certified() != slots.At(slot) {
					t.Errorf("%s: agent %d has certified %v, want %d", identities, rank, c.agents[rank].Member().Certified(), slot)
				}
			}
		}
	}
}

func TestABindingOutlastsARunAndAnIdentityDoesNot(t *testing.T) {
	c := settled(t, "a")
	c.identify("x:x")
	old := c.agents[0]
	c.agents[0] = agent.New(*old.Config(), old.Member().Record(), old.Memory())
	other := spec.Identity{Cluster: "blue", Member: "x", Voters: []string{"x"}}
	c.step(0, agent.Identity(other))
	c.wait(time.Second)
	c.expectReasons(0, `the cluster's voters are not known at "a"`)
	if err := c.agents[0].Admits(other); !errors.Is(err, agent.ErrOtherCluster) || c.agents[0].Cluster() != "red" {
		t.Errorf("it is bound to %q, and says of another cluster: %v", c.agents[0].Cluster(), err)
	}
}

func TestAllHearOfTheHighestWishInAnIdleCluster(t *testing.T) {
	c := settled(t, "a b c")
	for _, step := range []struct {
		at         peer.Rank
		wish, want uint64
	}{{2, 0, 0}, {1, 9, 9}, {0, 5, 9}, {1, 3, 5}} {
		c.step(step.at, agent.StateWish(step.wish))
		c.wait(moment)
		for rank, m := range c.agents {
			if got := m.Member().News().Survey.StateAsked; got != slots.At(step.want) || !m.AtRest() {
				t.Errorf("after %+v agent %d has %v, and is at rest: %v", step, rank, got, m.AtRest())
			}
		}
	}
}

func TestALongAilmentTravelsAtOnceAndIsCutShort(t *testing.T) {
	c := settled(t, "a b")
	c.step(1, agent.Health("x"+strings.Repeat("é", 1000)))
	c.wait(moment)
	c.expectReasons(0, `the facts of "b" are incomplete: at "b", x`+strings.Repeat("é", 255)+"...")
	c.step(1, agent.Health(strings.Repeat("é", 256)))
	c.wait(moment)
	c.expectReasons(0, `the facts of "b" are incomplete: at "b", `+strings.Repeat("é", 256))
}
