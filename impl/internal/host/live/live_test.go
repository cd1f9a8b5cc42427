package live

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/spec"
)

func (c *cluster) expectWait(h *Host, slot uint64, members int, want error, text string) {
	c.Helper()
	ctx, cancel := context.WithTimeout(c.Context(), 5*time.Second)
	defer cancel()
	covered, err := h.Log("").Wait(ctx, slot, members)
	got := strings.Join(covered, " ")
	if err != nil {
		got = err.Error()
	}
	if !errors.Is(err, want) || !strings.Contains(got, text) {
		c.Errorf("a wait for slot %d and %d members gives %q, want %v and %q", slot, members, got, want, text)
	}
}

func TestAHealthyClusterShowsItselfAndLogsNoTrouble(t *testing.T) {
	inCluster(t, "a b c", func(c *cluster) {
		// One at a time, so that the views come in a known order.
		var hosts []*Host
		for _, id := range c.roster {
			hosts = append(hosts, c.start(id))
			settle()
		}
		decide(1, "xyz", hosts...)
		decide(4, "w", hosts[2])
		settle()
		for _, h := range hosts {
			status := c.expect(h, spec.Certified, "", "")
			if status.ID != h.id || status.Cluster != "orders" || status.Incarnation != 3 || len(status.Tree) != 3 || *status.Tree[2].Decided != 4 {
				c.Errorf("the status is %+v", status)
			}
			if got := status.Counters; got.Rounds == 0 || got.Views == 0 || got.MessagesSent == 0 || got.BytesSent <= got.MessagesSent {
				c.Errorf("the counters are %+v", got)
			}
			c.expectLogged(1, "new view", "agent="+h.id, `members="[a b c]"`)
			if dropped := h.network.transport.Stats().FramesDropped; dropped > 0 {
				c.Errorf("%s has dropped %d frames", h.id, dropped)
			}
		}
		c.expectLogged(0, "level=ERROR")
		c.expectLogged(0, "level=WARN")
	})
}

func TestNotesAreSentOnlyWhenTheyChangeAndAtAPace(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		hosts := c.startAll()
		a, b := hosts[0], hosts[1]
		// Without the machine's messages, only notes are counted.
		notes := func(after time.Duration) uint64 {
			before := b.network.transport.Stats().FramesSent
			b.mutex.Lock()
			b.network.show(b.nameless, b.network.nextNote-noteEvery+after)
			b.network.flush()
			b.mutex.Unlock()
			synctest.Wait()
			return b.network.transport.Stats().FramesSent - before
		}
		unchanged := notes(noteEvery)
		decide(1, "x", b)
		synctest.Wait()
		if early, due := notes(noteEvery-1), notes(noteEvery); unchanged != 0 || early != 0 || due != 1 || a.Status().Tree[1].Decided == nil {
			c.Errorf("%d notes with no change, %d too early, and %d when due", unchanged, early, due)
		}
	})
}

func TestWaitGivesEachAnswer(t *testing.T) {
	inCluster(t, "a b c", func(c *cluster) {
		a, b := c.start("a"), c.start("b")
		decide(1, "xyz", a, b)
		c.expectWait(a, 3, 2, nil, "a b")
		c.expectWait(a, 3, 1, nil, "a b")
		c.expectWait(a, 3, 3, context.DeadlineExceeded, "slot 3 is not certified yet")
		c.expectWait(a, 3, 0, ErrInvalid, "cannot wait for 0 members")
		c.expectWait(a, 3, 4, ErrInvalid, "the roster has 3")
		decide(1, "xyz", c.start("c"))
		// Two wait at once.
		go c.expectWait(a, 2, Everyone, nil, "a b c")
		c.expectWait(a, 3, Everyone, nil, "a b c")
		synctest.Wait()

		if err := a.Acknowledge(3); !errors.Is(err, ErrNothing) {
			c.Errorf("with nothing wrong: %v", err)
		}
		decide(2, "Y", a)
		c.expectWait(a, 3, Everyone, ErrViolation, "at slot 2")
		c.check(a.Acknowledge(3))
		c.expectLogged(1, "an operator has acknowledged")
		c.expectWait(a, 2, Everyone, ErrInconclusive, "slot 2 is acknowledged")

		time.AfterFunc(time.Second, func() { _ = a.Close() })
		c.expectWait(a, 9, Everyone, ErrClosed, "")
	})
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a", withValidity)
		h.Log("").Lose()
		decide(1, "x", h)
		c.expectWait(h, 1, Everyone, ErrInconclusive, "may have been lost")
	})
	inCluster(t, "a b", func(c *cluster) {
		h := c.start("a")
		decide(1, strings.Repeat("x", 500), h)
		c.expectWait(h, 1, Everyone, ErrInconclusive, "left retention")
	})
}

func TestEachLowestViolationIsLoggedOnce(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		hosts := c.startAll(withPredicate)
		a, b := hosts[0], hosts[1]
		differ := func(slot uint64) {
			decide(slot, "x", a)
			decide(slot, "y", b)
			settle()
		}
		differ(5)
		differ(7)
		c.expectLogged(1, "agent=a", "msg=violation")
		c.expectLogged(1, "agent=a", "kind=agreement slot=5 groups=")
		c.check(a.Acknowledge(5))
		settle()
		c.expectLogged(1, "agent=b", "kind=agreement slot=7")
		a.Log("").Observe(observation(2, "1"))
		b.Log("").Observe(observation(2, "-2"))
		settle()
		c.expectLogged(1, "agent=a", `kind=predicate slot=2 predicate="sum(x) >= 0"`)
		// What is left after an acknowledgement is worth saying again.
		differ(1)
		c.check(a.Acknowledge(1))
		c.expectLogged(2, "agent=a", "kind=predicate")
	})
}

func TestABadTreeIsLoggedOnce(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		twoRoots := builder.Supplied(func(id string, _ []string) (spec.Tuple, bool) { return spec.Tuple{ID: id, Root: id}, true })
		hosts := c.startAll(func(config *Config) { config.Agent.Builder = twoRoots })
		settle()
		found := hosts[0].Status().Violations
		if len(found) == 0 {
			c.Fatal("the tree passes")
		}
		c.expectLogged(len(found), "agent=a", "msg=violation", "detail=")
	})
}

func TestAMemberThatStallsIsLoggedOnce(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		hosts := c.startAll(func(config *Config) { config.Agent.StallAfter = time.Second })
		decide(1, "x", hosts...)
		for slot := range uint64(4) {
			decide(2+slot, "x", hosts[0])
			settle()
		}
		c.expectLogged(1, "agent=a", "stopped deciding", "members=[b]")
	})
}

func TestAFrameThatMakesNoSenseIsDroppedAndLogged(t *testing.T) {
	for _, frame := range [][]byte{{}, {9}, {forMachine}, {forMachine, 200}, {forStatus, 1}} {
		inCluster(t, "a b", func(c *cluster) {
			hosts := c.startAll()
			for range 2 {
				hosts[1].network.transport.Send(0, frame)
			}
			synctest.Wait()
			c.expectLogged(1, "a message was dropped", "from=b")
			if tree := c.expect(hosts[0], spec.Inconclusive, "no decision", "").Tree; len(tree) != 2 {
				c.Errorf("after %v the tree is %+v", frame, tree)
			}
		})
	}
}

func TestANodesHealthReachesTheOthersUnasked(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		var ill atomic.Bool
		a, b := c.start("a"), c.start("b", func(config *Config) {
			config.Health = func() error { return map[bool]error{true: errors.New("cut off")}[ill.Load()] }
		})
		decide(1, "x", a, b)
		ill.Store(true)
		settle()
		c.expect(a, spec.Inconclusive, "cut off", "")
		c.expect(b, spec.Inconclusive, "cut off", "cut off")
		ill.Store(false)
		settle()
		c.expect(a, spec.Certified, "", "")
	})
}

func TestARefusalIsAProblemAndAReasonOnlyWhileInconclusive(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		a := c.start("a")
		c.start("b", func(config *Config) { config.Transport.Settings = []transport.Setting{{Name: "digest"}} })
		settle()
		c.expect(a, spec.Inconclusive, `refused agent "b"`, `refused agent "b"`)
		decide(1, "x", a)
		decide(1, "y", a)
		settle()
		c.expect(a, spec.Violated, "", `refused agent "b"`)
	})
}

func TestAClosedHostKeepsAllThatItWasToldAndTakesNoMore(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		decide(1, "x", h)
		settle()
		// This one wakes nobody, as when a round is coming.
		h.inbox.listen(h.nameless.tray, false, slots.Mark{})
		decide(2, "y", h)
		c.check(errors.Join(h.Err(), h.Close(), h.Close()))
		c.expect(h, spec.Inconclusive, "not running", "not running")
		for _, err := range []error{h.Err(), h.Log("").Report(nil), h.Acknowledge(1), h.SetRoster(c.roster, addressesOf(c.roster)), h.SetRoster(c.roster, []string{"a:2"})} {
			if !errors.Is(err, ErrClosed) {
				c.Errorf("got %v", err)
			}
		}

		h = c.start("a")
		decide(2, "z", h)
		settle()
		c.check(h.Close())
		c.expect(h, spec.Violated, "", "not running")
	})
}

func TestAPanicHaltsTheHostAndIsNotWrittenDown(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		settle()
		used := c.disks["a"].Used()
		time.AfterFunc(time.Second, func() { h.turn(func() { panic("a bug") }) })
		c.expectWait(h, 1, Everyone, ErrClosed, "it failed: a bug")
		c.expectLogged(1, "the agent has failed", "a bug")
		c.check(h.Close())
		c.expect(h, spec.Inconclusive, "a bug", "a bug")
		if now := c.disks["a"].Used(); now != used {
			c.Errorf("the disk held %d bytes, and now %d", used, now)
		}
	})
}

func TestAStartThatFailsLetsGoOfAllThatItHad(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		c.check(c.start("a").Close())
		for want, change := range map[string]func(*Config){
			"belongs to agent": func(config *Config) { config.Journal.Identity.ID = "b" },
			"0 addresses":      func(config *Config) { config.Transport.Addresses = nil },
		} {
			config := c.config("a")
			change(&config)
			if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) || c.listeners["a:1"].closed.Err() == nil {
				c.Errorf("got %v, want %q and a closed listener", err, want)
			}
		}
	})
}

func TestANewRosterOrAddressKeepsTheFactsAndTheCounters(t *testing.T) {
	inCluster(t, "b c", func(c *cluster) {
		hosts := c.startAll()
		decide(1, "xyz", hosts...)
		settle()
		b := hosts[0]
		before := b.Status().Counters
		c.check(b.SetRoster(c.roster, addressesOf(c.roster)))
		c.expectLogged(0, "new roster")

		c.roster = peer.Roster{"a", "b", "c"}
		for _, h := range hosts {
			c.check(h.SetRoster(c.roster, []string{"nowhere:1", "b:1", "c:1"}))
		}
		if after := b.Status().Counters; after.MessagesSent < before.MessagesSent || after.BytesSent < before.BytesSent || b.inbox.members("") != 3 {
			c.Errorf("the counters were %+v, and are %+v", before, after)
		}
		c.check(b.SetRoster(c.roster, addressesOf(c.roster)))
		c.expectLogged(2, "agent=b", "new roster")
		decide(1, "xYz", c.start("a"))
		settle()
		if found := c.expect(b, spec.Violated, "", "").Violations; len(found) != 1 || !slices.Equal(found[0].Groups[1], []string{"b", "c"}) {
			c.Errorf("it has found %+v", found)
		}
	})
}

func TestTheNodeCanAskForTheCheckpoints(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		hosts := c.startAll()
		decide(1, "x", hosts...)
		settle()
		first := *hosts[1].Status().Coverage.Checkpoint
		// The first checkpoint stays for the member that lags, beside the next.
		for slot := first; slot < first+2; slot++ {
			decide(slot, "x", hosts[0])
			settle()
		}
		second := *hosts[0].Status().Coverage.Checkpoint
		for slot := uint64(1); slot < second+2; slot++ {
			if wanted := hosts[1].Log("").WantsState(slot-1, slot); wanted != (slot == first || slot == second) {
				c.Errorf("with checkpoints at %d and %d, slot %d is wanted: %v", first, second, slot, wanted)
			}
		}
	})
}
