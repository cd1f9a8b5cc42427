package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/spec"
)

// decideIn proposes a value for each slot from one on at the first host, and decides it at all.
func decideIn(name string, from uint64, values string, hosts ...*Host) {
	for i := range len(values) {
		hosts[0].Log(name).Propose([]byte{values[i]})
		inventIn(name, from+uint64(i), values[i:i+1], hosts...)
	}
}

func inventIn(name string, slot uint64, value string, hosts ...*Host) {
	for _, h := range hosts {
		h.Log(name).Decide([]byte(value), slot, 0, slots.Mark{}, false)
	}
}

func (c *cluster) expectIn(name string, verdict spec.Verdict, reason string, hosts ...*Host) {
	c.Helper()
	for _, h := range hosts {
		if status := h.Log(name).Status(); status.Verdict != verdict || !strings.Contains(fmt.Sprint(status.Reasons), reason) {
			c.Errorf("in %q, %s says %s, for %q, with %v; want %s, for %q", name, h.id, status.Verdict, status.Reasons, status.Violations, verdict, reason)
		}
	}
}

func roomy(config *Config) { config.Keeping.Retention = 1 << 20 }

func synchronous(config *Config) { config.Journal.Synchronous = true }

func TestOneLogDivergesAndTheOthersGoOn(t *testing.T) {
	inCluster(t, "a b c", func(c *cluster) {
		hosts := c.startAll(withValidity, roomy)
		for i := range 600 {
			decideIn(fmt.Sprint("shard/", i), 1, "xyz", hosts...)
		}
		decideIn("shard/7", 4, "p", hosts[:2]...)
		decideIn("shard/7", 4, "q", hosts[2])
		settle()
		decideIn("shard/8", 4, "w", hosts...)
		for _, h := range hosts {
			if _, err := h.Log("shard/8").Wait(c.Context(), 4, Everyone); err != nil {
				c.Error(err)
			}
			status := c.expect(h, spec.Violated, "", "")
			if found := status.Violations; len(found) != 1 || found[0].Log != "shard/7" || found[0].Slot != 4 || *status.Logs != (spec.LogCounts{Certified: 599, Violated: 1}) {
				c.Errorf("%s finds %+v, among %+v", h.id, found, status.Logs)
			}
			if len(status.Around) != 4 || len(status.Around[3].Groups) != 2 || len(h.Log("shard/9").Status().Tree) != 3 {
				c.Errorf("%s shows %+v", h.id, status.Around)
			}
		}
		c.expectLogged(3, "violation", "log=shard/7")
		if err := hosts[0].Log("shard/7").Retire(); !errors.Is(err, ErrViolation) {
			c.Errorf("a log with a violation is retired with %v", err)
		}
		if err := hosts[1].Acknowledge(4); !errors.Is(err, ErrNothing) {
			c.Errorf("a slot of no log is acknowledged with %v", err)
		}
		c.check(hosts[1].Acknowledge(math.MaxUint64))
		settle()
		c.expect(hosts[2], spec.Certified, "", "")
	})
}

func TestIdleLogsCostNoTrafficAndStillNoticeADeath(t *testing.T) {
	traffic := map[int]uint64{}
	for _, count := range []int{1, 300} {
		inCluster(t, "a b c", func(c *cluster) {
			hosts := c.startAll(roomy)
			for i := range count {
				decideIn(fmt.Sprint(i), 1, "x", hosts...)
			}
			time.Sleep(10 * time.Second)
			for _, sign := range []uint64{math.MaxUint64, 1} {
				for _, h := range hosts {
					traffic[count] += sign * h.Status().Counters.MessagesSent
				}
				time.Sleep(time.Minute)
			}
			c.check(hosts[0].Close())
			settle()
			if status := c.expect(hosts[2], spec.Inconclusive, `absent, and so not compared: "a"`, ""); status.Logs.Inconclusive != count {
				c.Errorf("the logs are %+v", status.Logs)
			}
			hosts[0] = c.start("a", roomy)
			settle()
			for _, h := range hosts {
				c.expect(h, spec.Certified, "", "")
			}
		})
	}
	if traffic[300] > traffic[1]+4 {
		t.Errorf("the frames in a minute are %v, by the number of logs", traffic)
	}
}

func TestALogBeginsAtEachMemberWithItsFirstFact(t *testing.T) {
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}} {
		inCluster(t, "a b c", func(c *cluster) {
			hosts := c.startAll(withValidity)
			waited := make(chan error)
			go func() {
				_, err := hosts[order[2]].Log("l").Wait(c.Context(), 1, Everyone)
				waited <- err
			}()
			for _, at := range order[:2] {
				decideIn("l", 1, "x", hosts[at])
				settle()
				c.expectIn("l", spec.Inconclusive, fmt.Sprintf("agent %q has been given no fact", hosts[order[2]].id), hosts[at])
			}
			c.expectIn("l", spec.Inconclusive, "has been given no fact", hosts[order[2]])
			decideIn("l", 1, "x", hosts[order[2]])
			c.check(<-waited)
			settle()
			c.expectIn("l", spec.Certified, "", hosts...)
		})
	}
}

func TestMembersChangeWhileTheLogRuns(t *testing.T) {
	inCluster(t, "a b c d", func(c *cluster) {
		hosts := c.startAll(withValidity, synchronous)
		set := func(members string, hosts ...*Host) {
			for _, h := range hosts {
				c.check(h.Log("l").SetMembers(strings.Fields(members)))
			}
			settle()
		}
		set("d b", hosts...)
		decideIn("l", 1, "xy", hosts[3], hosts[1])
		settle()
		c.expectIn("l", spec.Certified, "", hosts[1], hosts[3])
		c.expectIn("l", spec.Inconclusive, "not a member", hosts[0])

		set("b c", hosts[1])
		c.expectIn("l", spec.Inconclusive, `agent "b" lists other members`, hosts[3])
		set("b c", hosts...)
		decideIn("l", 2, "y", hosts[2])
		// The member that left may have proposed it.
		inventIn("l", 3, "z", hosts[1], hosts[2])
		settle()
		c.expectIn("l", spec.Inconclusive, "no proposal was found", hosts[1], hosts[2])
		c.check(hosts[2].Close())
		hosts[2] = c.start("c", withValidity, synchronous)
		decideIn("l", 1, "w", hosts[2])
		settle()
		c.expectIn("l", spec.Violated, "", hosts[1], hosts[2])
		if members := hosts[2].Log("l").Status().Members; !slices.Equal(members, []string{"b", "c"}) {
			c.Errorf("after a restart the members are %q", members)
		}
		for _, err := range []error{hosts[0].Log("l").SetMembers([]string{"e"}), hosts[0].Log("l").SetMembers([]string{"a", "a"}), hosts[0].Log("").SetMembers(nil), hosts[0].Log("").Retire()} {
			if !errors.Is(err, ErrInvalid) {
				c.Errorf("got %v", err)
			}
		}
	})
}

func TestARetiredLogIsGoneForGood(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		hosts := c.startAll(withValidity, synchronous)
		decideIn("old", 1, "x", hosts...)
		decideIn("other", 1, "x", hosts...)
		settle()
		c.check(hosts[0].Log("old").Retire())
		settle()
		c.expectIn("old", spec.Inconclusive, `absent, and so not compared: "a"`, hosts[1])
		c.check(errors.Join(hosts[1].Log("old").Retire(), hosts[1].Log("old").Retire()))
		c.disks["b"].Kill()
		_ = hosts[1].Close()
		hosts[1] = c.start("b", withValidity, synchronous)
		if names := hosts[1].Logs(); !slices.Equal(names, []string{"other"}) {
			c.Errorf("the logs are %q", names)
		}
		decideIn("old", 1, "y", hosts...)
		settle()
		c.expect(hosts[1], spec.Certified, "", "")
	})
}

func TestRetireAndSetMembersReturnOnlyOnceTheDiskHasThem(t *testing.T) {
	inCluster(t, "a b", func(c *cluster) {
		h := c.start("a", synchronous)
		cutPower := func() {
			c.disks["a"].PowerCut()
			_ = h.Close()
			h = c.start("a", synchronous)
		}
		// A power cut may spare what was not synced, so each is tried several times.
		for range 8 {
			c.check(h.Log("x").SetMembers([]string{"a"}))
			cutPower()
			c.check(errors.Join(h.Log("x").SetMembers([]string{"a"}), h.Log("x").SetMembers([]string{"a", "b"})))
			cutPower()
			if len(h.Logs()) != 1 || h.inbox.members("x") != 2 {
				c.Fatalf("the logs are %q, and x has %d members", h.Logs(), h.inbox.members("x"))
			}
			c.check(h.Log("x").Retire())
			if cutPower(); len(h.Logs()) > 0 {
				c.Fatal("the log is back")
			}
		}
	})
}

// In each story a proposal is lost before its log has begun at the agent that is asked. Without one, the value is plainly invented.
func TestAProposalThatIsLostBeforeItsLogBeginsRaisesNoAlarm(t *testing.T) {
	settings := []func(*Config){withValidity, synchronous}
	for name, story := range map[string]func(c *cluster, hosts []*Host){
		"none is lost": func(c *cluster, hosts []*Host) {
			decideIn("unrelated", 1, "x", hosts[1])
			c.check(errors.Join(hosts[1].Log("unrelated").Retire(), hosts[1].Close()))
			hosts[1] = c.start("b", settings...)
		},
		"a power cut": func(c *cluster, hosts []*Host) {
			c.disks["b"].PowerCut()
			_ = hosts[1].Close()
			hosts[1] = c.start("b", settings...)
		},
		"a retirement": func(c *cluster, hosts []*Host) {
			hosts[1].Log("l").Propose([]byte("x"))
			c.check(errors.Join(hosts[1].Log("l").Retire(), hosts[1].Close()))
			hosts[1] = c.start("b", settings...)
		},
		"a lost directory": func(c *cluster, hosts []*Host) {
			hosts[1].Log("l").Propose([]byte("x"))
			c.check(errors.Join(hosts[0].Close(), hosts[1].Close()))
			c.disks["b"] = memdisk.New(7)
			hosts[0], hosts[1] = c.start("a", settings...), c.start("b", settings...)
		},
		"a lost directory, with the log begun elsewhere": func(c *cluster, hosts []*Host) {
			hosts[0].Log("l").Propose([]byte("y"))
			settle()
			c.check(hosts[1].Close())
			c.disks["b"] = memdisk.New(7)
			hosts[1] = c.start("b", settings...)
		},
	} {
		inCluster(t, "a b", func(c *cluster) {
			hosts := c.startAll(settings...)
			story(c, hosts)
			settle()
			inventIn("l", 1, "x", hosts...)
			settle()
			if verdict := hosts[0].Status().Verdict; verdict == spec.Certified || (verdict == spec.Violated) != (name == "none is lost") {
				c.Errorf("%s: the verdict is %s", name, verdict)
			}
		})
	}
}

func TestAFactWhoseLogCannotBeginLeavesATrace(t *testing.T) {
	inCluster(t, "a", func(c *cluster) {
		h := c.start("a")
		decideIn(strings.Repeat("n", spec.MaxLogName), 1, "x", h)
		for _, name := range []string{strings.Repeat("n", spec.MaxLogName+1), "\xff"} {
			report, fact := NewReport(h.Handle()), &spec.Fact{Op: spec.Decide, Slot: 1}
			c.check(errors.Join(report.Add("fine", fact, nil), report.Add(name, fact, nil)))
			_, waited := h.Log(name).Wait(context.Background(), 1, Everyone)
			for _, err := range []error{report.Submit(), h.Log(name).SetMembers(nil), waited} {
				if !errors.Is(err, ErrInvalid) {
					c.Errorf("got %v", err)
				}
			}
			settle()
			c.expect(h, spec.Certified, "", "")
			inventIn(name, 1, "x", h)
			c.check(h.Close())
			h = c.start("a")
			settle()
			c.expect(h, spec.Inconclusive, "their log could not begin", "")
			c.check(h.Acknowledge(math.MaxUint64))
		}
		if len(h.Logs()) != 1 {
			c.Errorf("the logs are %q", h.Logs())
		}
	})
}

func TestLogsShareOneRetentionAndABusyOneGetsMostOfIt(t *testing.T) {
	const retention, idle = 8000, 50
	inCluster(t, "a b", func(c *cluster) {
		settings := []func(*Config){withValidity, synchronous, func(config *Config) { config.Keeping.Retention = retention }}
		hosts, next := c.startAll(settings...), map[string]uint64{}
		work := func(name string, slots int) {
			for range slots {
				next[name]++
				value := fmt.Sprint(name, "-", next[name])
				hosts[0].Log(name).Propose([]byte(value))
				inventIn(name, next[name], value, hosts...)
			}
			time.Sleep(100 * time.Millisecond)
		}
		for i := range idle {
			work(fmt.Sprint(i), 400)
		}
		for range 60 {
			work("busy", 400)
		}
		// A trim may have evicted proposals that could still be in flight, and a restart would then count as a loss.
		isLosing := func() (losing bool) {
			hosts[0].turn(func() { losing = hosts[0].machine.Find("busy").Member().Gaps().Losing })
			return losing
		}
		for i := 0; i < 100 && isLosing(); i++ {
			work("busy", 1)
		}
		for restarts := range 2 {
			settle()
			status := c.expect(hosts[0], spec.Certified, "", "")
			busy := hosts[0].Log("busy").Status().Compared.Slots
			if status.Compared.Slots > retention*9/8 || busy < retention/3 || status.Compared.Expired != 0 {
				c.Errorf("after %d restarts the logs have %+v, and the busy one %d", restarts, status.Compared, busy)
			}
			c.disks["a"].Kill()
			_ = hosts[0].Close()
			hosts[0] = c.start("a", settings...)
		}
		inventIn("busy", next["busy"]+1, "invented", hosts...)
		settle()
		c.expectIn("busy", spec.Violated, "", hosts...)
	})
}

func TestAFloodInOneLogDropsNoFactOfAnother(t *testing.T) {
	in := newInbox(100, 25)
	put := func(name string) {
		tray, fact := in.claim(&address{name: name})
		in.release(tray, fact)
	}
	for i := range 2 * crowd * in.limit {
		put(fmt.Sprint("flood", i%(2*crowd)))
	}
	for range few {
		put("calm")
	}
	held := 0
	for _, p := range in.swap(nil) {
		if held += len(p.batch.Facts); p.batch.Lost == (p.name == "calm") {
			t.Errorf("%s has %d facts, and lost is %v", p.name, len(p.batch.Facts), p.batch.Lost)
		}
	}
	if held != crowd*in.limit+few {
		t.Errorf("the inbox held %d facts", held)
	}
}
