//go:build etcd

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/assent-go/assent/spec"
)

// The stories here are those in which something is not being read, or has gone back in time.

// story runs on three members of each server, side by side. They hold a value that
// only the stored keys still show, since its revision is compacted.
func story(t *testing.T, tell func(t *testing.T, c *etcdCluster)) {
	onEveryServer(t, func(t *testing.T, server string) {
		t.Parallel()
		c := startEtcd(t, server, 3, nil, "--strict-reconfig-check=false")
		c.put("secret", "precious")
		c.fill(20, 1)
		c.compact(22)
		c.put("after", "v")
		tell(t, c)
	})
}

// storyRevision is where a story starts.
const storyRevision = 23

func (c *etcdCluster) certifiedSidecars(flags ...string) []*sidecarProcess {
	cars := c.startSidecars(flags...)
	for _, car := range cars {
		car.untilCertified(uint64(c.await(c.members[0])))
	}
	return cars
}

// untilInconclusive waits for a reason at each agent, and fails at a violation.
func untilInconclusive(cars []*sidecarProcess, reason string) {
	for _, car := range cars {
		car.t.Helper()
		if status := car.until(reason, func(status spec.Status) bool {
			return status.Verdict == spec.Violated || strings.Contains(fmt.Sprint(status.Reasons), reason)
		}); status.Verdict != spec.Inconclusive {
			car.t.Fatalf("%s says %+v", car.id, status.Result)
		}
	}
}

// untilFinding waits for a first violation whose detail has some words.
func (s *sidecarProcess) untilFinding(words string) spec.Status {
	s.t.Helper()
	return s.until(words, func(status spec.Status) bool {
		return len(status.Violations) > 0 && strings.Contains(status.Violations[0].Detail, words)
	})
}

func (c *etcdCluster) run(tool string, arguments ...string) {
	c.Helper()
	if output, err := exec.Command(tool, arguments...).CombinedOutput(); err != nil {
		c.Fatalf("%s %v: %v\n%s", tool, arguments, err, output)
	}
}

func (c *etcdCluster) backUp() string {
	path := filepath.Join(c.TempDir(), "backup")
	c.run("etcdctl", "--endpoints", c.members[0].clientURL, "snapshot", "save", path)
	return path
}

// restore starts every member again from a backup. With the token that they had, they keep their IDs.
func (c *etcdCluster) restore(backup, token string) {
	tool := "etcdctl"
	if c.server == os.Getenv("ETCD_CURRENT") {
		tool = c.server
	}
	var initial []string
	for _, m := range c.members {
		m.end(syscall.SIGKILL)
		initial = append(initial, m.name+"="+m.peerURL)
	}
	for _, m := range c.members {
		check(c, os.RemoveAll(m.dir))
		c.run(tool, "snapshot", "restore", backup, "--name", m.name, "--data-dir", m.dir, "--initial-cluster-token", token,
			"--initial-advertise-peer-urls", m.peerURL, "--initial-cluster", strings.Join(initial, ","))
	}
	c.relaunch()
}

func (c *etcdCluster) relaunch() {
	for _, m := range c.members {
		c.launch(m, "new")
	}
	for _, m := range c.members {
		c.await(m)
	}
}

func TestEtcdEveryVoterMustBeReadOnce(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		a, b := c.members[0], c.members[1]
		two := a.clientURL + "," + b.clientURL
		mustHold(t, command(t, exitInconclusive, "etcd", "--audit", "--endpoints", two), `("m2") has no endpoint here`, "the 2 that were read agree")
		untilInconclusive([]*sidecarProcess{c.serve("--endpoints", two)}, "voters that no agent reads")
		untilInconclusive(c.startSidecarsFor([]*etcdMember{a, b}), "voters that no agent reads")
		untilInconclusive(c.startSidecarsFor([]*etcdMember{a, a, a}), "voters that more than one agent reads")
	})
}

func TestEtcdSidecarsOfTwoClustersCompareNothing(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		other := startEtcd(t, "debian", 1, nil)
		other.fill(30, 1)
		cars := c.startSidecarsFor([]*etcdMember{c.members[0], c.members[1], other.members[0]})
		for _, car := range cars {
			car.until("its keys to be read", func(status spec.Status) bool { return status.Counters.States > 0 })
		}
		untilInconclusive(cars, "it reads cluster")
	})
}

func TestEtcdEveryAgentKnowsOfAMemberThatIsDownOrCutOff(t *testing.T) {
	story(t, func(_ *testing.T, c *etcdCluster) {
		cars := append(c.certifiedSidecars("--command-timeout", "2s"), c.serve("--endpoints", c.endpoints(), "--command-timeout", "2s"))
		cars[3].untilCertified(storyRevision)
		c.restart(c.members[2], syscall.SIGKILL, func() {
			untilInconclusive(cars, c.members[2].clientURL+" is not covered")
			untilInconclusive(cars, "the members agree, as far as they have been read")
		})
		for _, car := range cars {
			car.untilCertified(storyRevision)
		}
		// The third still answers, and its watch stays open.
		c.members[0].signal(syscall.SIGSTOP)
		c.members[1].signal(syscall.SIGSTOP)
		untilInconclusive(cars[2:], c.members[2].clientURL+" is not covered: it has no quorum, or is cut off from its peers")
		c.members[0].signal(syscall.SIGCONT)
		c.members[1].signal(syscall.SIGCONT)
		cars[3].untilCertified(storyRevision)
	})
}

func TestEtcdAMemberThatReturnsDamagedIsComparedAtOnce(t *testing.T) {
	for _, writes := range []int{0, 1} {
		t.Run(fmt.Sprint("writes=", writes), func(t *testing.T) {
			story(t, func(t *testing.T, c *etcdCluster) {
				cars := append(c.certifiedSidecars(), c.serve("--endpoints", c.endpoints()))
				cars[3].untilCertified(storyRevision)
				c.restart(c.members[2], syscall.SIGTERM, func() {
					c.damage(c.members[2], "precious", "precioux")
					c.await(c.members[0])
					c.fill(writes, 1)
				})
				for _, car := range cars {
					if found := car.untilFinding(`key "secret"`).Violations; len(found) != 1 || fmt.Sprint(found[0].Differences) != "[{secret [value]}]" {
						t.Errorf("%s has %+v", car.id, found)
					}
				}
			})
		})
	}
}

// From 3.5 on, etcd answers for a compaction's revision with the hash that it took then.
func TestEtcdACachedHashProvesNothing(t *testing.T) {
	story(t, func(_ *testing.T, c *etcdCluster) {
		c.compact(storyRevision)
		c.audit(exitCertified)
		c.damage(c.members[1], "precious", "precioux")
		c.expectOdd(c.audit(exitViolation), spec.StateDigest, storyRevision, c.members[1], "secret")
	})
}

func TestEtcdARevisionThatGoesBackIsReportedBeforeTheNextWrite(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		backup := c.backUp()
		c.fill(50, 1)
		cars := append(c.certifiedSidecars(), c.serve("--endpoints", c.endpoints()))
		cars[3].untilCertified(storyRevision + 50)
		// This one has only its journal to go by.
		cars[0].end(syscall.SIGTERM)
		c.restore(backup, "etcd-cluster")
		cars[0].start()
		for _, car := range cars {
			// The newest revision may be found a round sooner.
			car.until("the first revision that was lost", func(status spec.Status) bool {
				return len(status.Violations) > 0 && status.Violations[0].Slot == storyRevision+1
			})
			first := car.untilFinding("went back from revision 73 to 23").Violations[0]
			if first.Kind != spec.Irrevocability || !strings.HasPrefix(first.NextStep, "Was this a restore") {
				t.Errorf("%s has %+v", car.id, first)
			}
		}
		for _, car := range cars[:3] {
			car.end(syscall.SIGTERM)
			car.arguments = append(car.arguments, "--incarnation", "1")
		}
		for _, car := range cars[:3] {
			car.start()
		}
		cars[0].untilCertified(uint64(c.put("new", "line")))
	})
}

func TestEtcdANewClusterIDIsNoViolation(t *testing.T) {
	story(t, func(_ *testing.T, c *etcdCluster) {
		backup := c.backUp()
		c.put("k", "old line")
		cars := append(c.certifiedSidecars(), c.serve("--endpoints", c.endpoints()))
		cars[3].untilCertified(storyRevision + 1)
		for _, car := range cars[:3] {
			car.end(syscall.SIGTERM)
		}
		c.restore(backup, "second")
		c.put("k", "new line")
		for _, car := range cars[:3] {
			car.start()
		}
		untilInconclusive(cars, "Was this a restore?")
	})
}

// This is etcd issue 17780: a crash in a compaction of deletions takes revisions away, here on every member.
func TestEtcdAHistoryThatAllMembersLoseIsNotBlamedOnAWatch(t *testing.T) {
	c := startEtcd(t, "debian", 3, nil, "--experimental-compaction-batch-limit", "1", "--backend-batch-interval", "1h")
	c.put("first", "v")
	for _, key := range []string{"a", "b", "c"} {
		c.put(key, "v")
		_, err := c.members[0].client.Delete(t.Context(), key)
		check(t, err)
	}
	follower := c.follow()
	_, err := c.members[0].client.Compact(t.Context(), 8)
	check(t, err)
	time.Sleep(time.Second)
	for _, m := range c.members {
		m.end(syscall.SIGKILL)
	}
	c.relaunch()
	if revision := c.await(c.members[0]); revision >= 8 {
		t.Fatalf("this server does not have the bug: it is at revision %d", revision)
	}
	follower.end(0)
	first := append(parseResult(t, follower.output.String()).Violations, spec.Violation{})[0]
	if first.Kind != spec.Irrevocability || strings.Contains(first.Detail, "watch") || !strings.Contains(first.Detail, "went back from revision 8") {
		t.Errorf("got %+v", first)
	}
}

func TestEtcdLargeValuesAreReadInBoundedMemory(t *testing.T) {
	megabyte := strings.Repeat("x", 1_000_000)
	for name, fill := range map[string]func(c *etcdCluster){
		"after small ones": func(c *etcdCluster) {
			for i := range 300 {
				c.put(fmt.Sprint("large/", i), megabyte)
			}
			c.fill(1400, 1)
			c.compact(c.put("k", "v"))
			c.put("after", "v")
		},
		"in the history": func(c *etcdCluster) {
			for range 300 {
				c.put("one", megabyte)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryServer(t, func(t *testing.T, server string) {
				c := startEtcd(t, server, 1, nil)
				fill(c)
				car := c.startSidecars("--read-rate", "500")[0]
				car.untilCertified(uint64(c.await(c.members[0])))
				if used := car.peakMemory(); used > 150 {
					t.Errorf("the sidecar took %.0f MB", used)
				}
			})
		})
	}
}

// A hash holds up a member's writes for as long as it takes, which grows with the store.
func TestEtcdALargeStoreIsHashedOnlyOnRequest(t *testing.T) {
	c := startEtcd(t, "debian", 2, nil)
	damaged := c.put("secret", "precious")
	c.put("secret", "overwritten")
	for range 130 {
		c.put("large", strings.Repeat("x", 1_000_000))
	}
	c.await(c.members[1])
	c.damage(c.members[1], "precious", "precioux")
	mustHold(t, fmt.Sprint(c.audit(exitCertified).Evidence.Notes), "revisions 2 to", "--always-hash")
	if first := c.audit(exitViolation, "--always-hash").Violations[0]; first.Slot != uint64(damaged) || fmt.Sprint(first.Keys) != "[secret]" {
		t.Errorf("the first violation is %+v", first)
	}
}
