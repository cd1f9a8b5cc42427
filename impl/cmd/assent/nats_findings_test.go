//go:build nats

package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/assent-go/assent/spec"
)

func onEachNats(t *testing.T, test func(t *testing.T, version string)) {
	t.Parallel()
	for version := range natsVersions {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			test(t, version)
		})
	}
}

// findings gives each violation in a few words.
func findings(result spec.Result) (all []string) {
	for _, v := range result.Violations {
		all = append(all, fmt.Sprintf("%s %s %d %v %v", v.Log, v.Kind, v.Slot, v.Groups, v.Differences))
	}
	return all
}

func mustFind(t *testing.T, result spec.Result, want ...string) {
	t.Helper()
	if got := findings(result); !slices.Equal(got, want) {
		t.Fatalf("found %q\nwant  %q", got, want)
	}
}

// apart is the groups when one of three servers differs.
func apart(c *natsCluster, odd *natsServer) string {
	groups := [][]string{{odd.name}, nil}
	for _, s := range c.servers {
		if s != odd {
			groups[1] = append(groups[1], s.name)
		}
	}
	slices.SortFunc(groups, slices.Compare)
	return fmt.Sprint(groups)
}

func TestNatsServersThatRanAloneKeepTheirOwnMessages(t *testing.T) {
	onEachNats(t, func(t *testing.T, version string) {
		c := newNats(t, version, 3)
		for _, s := range c.servers {
			c.configure(s, "")
			s.launch()
			s.await("")
			c.js = c.connect(s)
			c.create(jetstream.StreamConfig{Name: "ORDERS", Replicas: 1})
			c.publish("ORDERS", s.name, 10)
			s.end(syscall.SIGTERM)
		}
		c.start(c.servers...)
		c.js = c.connect(c.servers...)
		c.create(jetstream.StreamConfig{Name: "ORDERS"})
		c.awaitHealth("ORDERS")

		const want = "ORDERS agreement 1 [[n1] [n2] [n3]] [{ORDERS.1 [headers time payload]}"
		webhook, posts := recordPosts(t)
		page := filepath.Join(t.TempDir(), "report.html")
		result := c.audit(exitViolation, "--html", page, "--webhook", webhook)
		if got := findings(result); len(got) != 1 || !strings.HasPrefix(got[0], want) || result.Violations[0].Consequences != 9 {
			t.Fatalf("found %+v", result.Violations)
		}
		html, err := os.ReadFile(page)
		check(t, err)
		for _, report := range []string{command(t, exitViolation, c.arguments()...), string(html), posts.String()} {
			if mustHold(t, report, "ORDERS.1", "calls every replica current"); strings.Contains(report, secret) {
				t.Errorf("a payload is shown:\n%s", report)
			}
		}

		// The repair that the docs give. The violation outlives the replicas that it was found in.
		monitor := c.watch()
		monitor.untilViolation(spec.Agreement, 1, "[[n1] [n2] [n3]]")
		c.retry("n2 to lead", func(ctx context.Context) error {
			if c.info("ORDERS").Cluster.Leader == "n2" {
				return nil
			}
			return fmt.Errorf("it does not yet: %w", c.stepDown(ctx, "ORDERS", "n2"))
		})
		for _, replicas := range []int{1, 3} {
			c.create(jetstream.StreamConfig{Name: "ORDERS", Replicas: replicas})
			c.roles("ORDERS")
			for _, s := range c.servers {
				eventually(t, "the other replicas to go", func() bool {
					_, err := os.Stat(s.store("ORDERS"))
					return replicas == 3 || s.name == "n2" || err != nil
				})
			}
			eventually(t, "the monitor to see one replica", func() bool { return strings.Contains(monitor.output.String(), "has one replica") })
		}
		monitor.until("the new replicas", func(status spec.Status) bool { return *status.Logs == spec.LogCounts{Certified: 1, Violated: 1} })
		_, logs := monitor.request(t.Context(), http.MethodGet, "/v1/logs", "")
		mustHold(t, logs, `["ORDERS","ORDERS (2)"]`)
		mustHold(t, command(t, exitError, "acknowledge", "--api", monitor.api, "--through", "10"), "each stream has its own sequences")
		command(t, exitCertified, "acknowledge", "--api", monitor.api, "--through", "all")
		monitor.awaitCertified(1, 10)
		kept, err := c.create(jetstream.StreamConfig{Name: "ORDERS"}).GetMsg(t.Context(), 1)
		check(t, err)
		mustHold(t, string(kept.Data), "n2")
		c.awaitHealth("ORDERS")
		c.audit(exitCertified)
	})
}

// A server acknowledges a message before it has synced it, so a power cut can take it back.
func TestNatsAcknowledgesSequencesTwiceAfterLosingWrites(t *testing.T) {
	onEachNats(t, func(t *testing.T, version string) {
		c := startNats(t, version, 3)
		c.create(jetstream.StreamConfig{Name: "ORDERS"})
		c.publish("ORDERS", "early", 10)
		roles := c.roles("ORDERS")
		leader, forgetful, absent := roles[0], roles[1], roles[2]
		c.audit(exitCertified)
		absent.end(syscall.SIGKILL)
		synced := filepath.Join(t.TempDir(), "synced")
		forgetful.signal(syscall.SIGSTOP)
		check(t, os.CopyFS(synced, os.DirFS(forgetful.dir)))
		forgetful.signal(syscall.SIGCONT)
		c.publish("ORDERS.lost", "first", 5)
		leader.signal(syscall.SIGSTOP)
		forgetful.end(syscall.SIGKILL)
		check(t, os.RemoveAll(forgetful.dir))
		check(t, os.CopyFS(forgetful.dir, os.DirFS(synced)))
		c.start(forgetful, absent)
		c.js = c.connect(forgetful, absent)
		c.publish("ORDERS.lost", "second", 5)
		leader.signal(syscall.SIGCONT)
		for _, s := range roles {
			c.restart(s, func() {})
		}
		c.awaitHealth("ORDERS")

		result := c.audit(exitViolation)
		want := fmt.Sprintf("ORDERS agreement 11 %s [{ORDERS.lost.1 [headers time payload]}", apart(c, leader))
		if got := findings(result); len(got) != 1 || !strings.HasPrefix(got[0], want) || *result.CertifiedThrough != 10 {
			t.Fatalf("found %q through %v", got, result.CertifiedThrough)
		}
	})
}

// flipBit damages the payload that has some text in it.
func flipBit(t *testing.T, s *natsServer, stream, text string) {
	blocks, err := filepath.Glob(filepath.Join(s.store(stream), "msgs", "*.blk"))
	check(t, err)
	for _, block := range blocks {
		content, err := os.ReadFile(block)
		check(t, err)
		if at := bytes.LastIndex(content, []byte(text)); at >= 0 {
			content[at] ^= 1
			check(t, os.WriteFile(block, content, 0o600))
			return
		}
	}
	t.Fatalf("%s does not have %q in %s", s.name, text, stream)
}

// The streams are read in different ways. In OLD the damage lies below what the running agents are given.
func TestNatsReplicaLosesAMessageToOneFlippedBit(t *testing.T) {
	onEachNats(t, func(t *testing.T, version string) {
		c := startNats(t, version, 3)
		c.create(jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy, AllowDirect: true})
		c.create(jetstream.StreamConfig{Name: "OLD"})
		c.create(jetstream.StreamConfig{Name: "ORDERS", MaxAge: time.Hour})
		streams := []string{"JOBS", "OLD", "ORDERS"}
		for _, stream := range streams {
			c.publish(stream, "message", 110)
		}
		c.fill("OLD.more", 5000, 10)
		monitor := c.watch()
		monitor.awaitCertified(3, 5330)
		victim := c.roles("ORDERS")[1]
		c.restart(victim, func() {
			monitor.awaitDoubt(fmt.Sprintf("the replica on %q is not read", victim.name))
			for _, stream := range streams {
				flipBit(t, victim, stream, "message 051.")
			}
		})
		c.awaitHealth(streams...)

		gap := func(stream string) string {
			return fmt.Sprintf("%s agreement 51 %s [{%[1]s.51 [presence]}]", stream, apart(c, victim))
		}
		mustFind(t, c.audit(exitViolation), gap("JOBS"), gap("OLD"), gap("ORDERS"))
		status := monitor.until("three findings", func(status spec.Status) bool {
			return status.Logs.Violated == 3 && !slices.ContainsFunc(status.Violations, func(v spec.Violation) bool { return len(v.Keys) == 0 })
		})
		lost := func(stream string) string {
			return fmt.Sprintf("%s irrevocability 51 [[%s]] [{%[1]s.51 [presence]}]", stream, victim.name)
		}
		mustFind(t, status.Result, lost("JOBS"), gap("OLD"), lost("ORDERS"))
		mustHold(t, command(t, exitViolation, "status", "--api", monitor.api, "--log", "OLD"), "at sequence 51", "passed over this sequence as empty")

		command(t, exitCertified, "acknowledge", "--api", monitor.api, "--log", "OLD", "--through", "51")
		mustFind(t, monitor.status().Result, lost("JOBS"), lost("ORDERS"))
		command(t, exitCertified, "acknowledge", "--api", monitor.api, "--through", "all")
		monitor.awaitCertified(3, 5327)
	})
}

// No audit can see this, since the replicas agree afterwards.
func TestNatsMonitorSeesAllReplicasRewriteTheirPast(t *testing.T) {
	t.Parallel()
	c := startNats(t, "2.15", 3)
	c.create(jetstream.StreamConfig{Name: "ORDERS"})
	c.create(jetstream.StreamConfig{Name: "CACHE", Storage: jetstream.MemoryStorage})
	c.publish("ORDERS", "early", 10)
	monitor, copies := c.watch(), t.TempDir()
	monitor.awaitCertified(2, 10)
	for _, s := range c.servers {
		s.signal(syscall.SIGSTOP)
		check(t, os.CopyFS(filepath.Join(copies, s.name), os.DirFS(s.dir)))
		s.signal(syscall.SIGCONT)
	}
	c.publish("ORDERS", "first", 5)
	c.publish("CACHE", "first", 5)
	monitor.awaitCertified(2, 20)
	monitor.signal(syscall.SIGSTOP)
	for _, s := range c.servers {
		s.end(syscall.SIGKILL)
	}
	for _, s := range c.servers {
		check(t, os.RemoveAll(s.dir))
		check(t, os.CopyFS(s.dir, os.DirFS(filepath.Join(copies, s.name))))
	}
	c.start(c.servers...)
	c.publish("ORDERS", "second", 5)
	c.publish("CACHE", "second", 5)
	monitor.signal(syscall.SIGCONT)
	// A stream in memory starts over with its servers, and that is lawful.
	status := monitor.until("both streams", func(status spec.Status) bool {
		return status.Logs.Inconclusive == 0 && status.Verdict == spec.Violated && len(status.Violations[0].Groups) == 3
	})
	mustFind(t, status.Result, "ORDERS irrevocability 11 [[n1] [n2] [n3]] []")
}

// The new replicas may apply messages before the stream's consumer has reached them, and drop those as of no interest.
// That is a race. Whichever way it goes, the audit must say what the servers' own counts do.
func TestNatsAuditOfAScaledInterestStreamAgreesWithTheServersCounts(t *testing.T) {
	t.Parallel()
	c := startNats(t, "2.15", 3)
	for attempt := range 3 {
		config := jetstream.StreamConfig{Name: fmt.Sprint("NEWS", attempt), Retention: jetstream.InterestPolicy, AllowDirect: true, Replicas: 1}
		stream := c.create(config)
		c.retry("a consumer", func(ctx context.Context) error {
			_, err := stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: "idle"})
			return err
		})
		original := c.roles(config.Name)[0]
		publishing, stop := context.WithCancel(t.Context())
		var publisher sync.WaitGroup
		publisher.Go(func() {
			for ; publishing.Err() == nil; time.Sleep(5 * time.Millisecond) {
				_, _ = c.js.Publish(publishing, config.Name+".1", nil) // Only those that are stored matter.
			}
		})
		config.Replicas = 3
		c.create(config)
		c.roles(config.Name)
		time.Sleep(2 * time.Second)
		stop()
		publisher.Wait()
		c.awaitHealth(config.Name)

		// The servers' own counts say whether it has happened.
		var short []string
		eventually(t, "one last sequence", func() bool {
			whole, level := original.count(config.Name), true
			short = nil
			for _, s := range c.servers {
				count := s.count(config.Name)
				if level = level && count.Last == whole.Last; count.Messages < whole.Messages {
					short = append(short, s.name)
				}
			}
			return level
		})
		if len(short) == 0 {
			c.audit(exitCertified, "--stream", config.Name)
			continue
		}
		found := c.audit(exitViolation, "--stream", config.Name).Violations[0]
		lacking := found.Groups[slices.Index(found.Claims, "empty")]
		if slices.ContainsFunc(lacking, func(name string) bool { return !slices.Contains(short, name) }) {
			t.Errorf("%v count fewer messages, and the finding is %+v", short, found)
		}
		return
	}
	t.Log("the server won its race each time, and each audit rightly certified")
}
