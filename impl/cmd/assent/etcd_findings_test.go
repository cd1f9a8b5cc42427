//go:build etcd

package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"go.etcd.io/bbolt"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/spec"
)

// The stories here are about what an operator is told, and does next.

// serve starts "assent etcd --serve", whose API is an agent's.
func (c *etcdCluster) serve(flags ...string) *sidecarProcess {
	monitor := &sidecarProcess{id: "the monitor", api: freeAddress()}
	monitor.process = newProcess(c, append([]string{"assent", "etcd", "--serve", monitor.api}, flags...)...)
	monitor.start()
	return monitor
}

// loseWrite makes the last member leave out one write, by etcd issue 18667, and gives its revision.
func (c *etcdCluster) loseWrite() int64 {
	c.put("k", "1")
	c.compact(c.put("k", "2"))
	if _, err := c.members[2].client.Txn(c.Context()).Then(clientv3.OpPut("lost", "precious"), clientv3.OpGet("k", clientv3.WithRev(2))).Commit(); err == nil {
		c.Fatal("this server does not have the bug")
	}
	return c.await(c.members[0])
}

func TestEtcdOneLostWriteIsOneFinding(t *testing.T) {
	c := startEtcd(t, "debian", 3, nil)
	c.put("first", "")
	cars := append(c.certifiedSidecars(), c.serve("--endpoints", c.members[0].clientURL, "--cluster"))
	cars[3].untilCertified(2)
	lost, odd := c.loseWrite(), c.members[2]
	// No write follows, so only the lower revision shows it.
	for _, car := range cars {
		car.untilFinding(fmt.Sprint(odd.clientURL, " skipped revision ", lost))
	}
	c.fill(386, 1)
	for _, car := range cars {
		car.until("one finding", func(status spec.Status) bool {
			return len(status.Violations) == 1 && status.Violations[0].Consequences >= 385 && status.MoreViolations == 0
		})
	}
	report := filepath.Join(t.TempDir(), "report.html")
	result := c.audit(exitViolation, "--html", report)
	page, err := os.ReadFile(report)
	check(t, err)
	if len(result.Violations) != 1 || result.Violations[0].Slot != uint64(lost) || strings.Contains(fmt.Sprint(result, string(page)), "precious") {
		t.Errorf("got %+v", result)
	}
	for _, text := range []string{result.Violations[0].Detail, string(page)} {
		mustHold(t, text, fmt.Sprint(odd.clientURL, " skipped revision ", lost), "1 key is missing", "386 keys are only shifted")
	}
	for _, server := range result.Evidence.Servers {
		if server.Name == "" || server.Version == "" || server.LeaderID == "" || server.ClusterID == "" || server.RaftApplied == 0 || result.Evidence.Assent == "" {
			t.Errorf("the evidence is %+v", result.Evidence)
		}
		mustHold(t, string(page), server.MemberID)
	}

	// The member behind now has the audit's revision too, and there has applied one write more.
	var writing sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	writing.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			_, _ = c.members[0].client.Put(ctx, fmt.Sprint("more/", i), "")
		}
	})
	mustHold(t, c.audit(exitViolation).Violations[0].Detail, fmt.Sprint("skipped revision ", lost), "1 key is missing")
	stop()
	writing.Wait()
}

// repair runs the manual's commands, and between them does what it says in words.
func (c *etcdCluster) repair(bad *etcdMember, oldURL string) {
	manual, err := os.ReadFile("../../../docs/etcd.md")
	check(c, err)
	_, section, _ := strings.Cut(string(manual), "## Repair")
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1)
	if len(blocks) != 3 {
		c.Fatalf("the manual has %d steps", len(blocks))
	}
	shell := func(step int) {
		script := exec.Command("bash", "-euo", "pipefail", "-c", blocks[step][1])
		script.Dir = c.TempDir()
		script.Env = append(os.Environ(), "GOOD="+c.members[0].clientURL, "BAD="+oldURL, "NAME="+bad.name, "PEER_URL="+bad.peerURL, "DATA_DIR="+bad.dir)
		if output, err := script.CombinedOutput(); err != nil {
			c.Fatalf("%s: %v\n%s", blocks[step][1], err, output)
		}
	}
	shell(0)
	c.restart(bad, syscall.SIGKILL, func() { shell(1) })
	shell(2)
}

func TestEtcdServeGoesOnThroughAViolationAndItsRepair(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		var posted lockedBuffer
		hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { _, _ = io.Copy(&posted, request.Body) }))
		defer hook.Close()
		bad := c.members[2]
		// The one endpoint that it is given is the member that will be replaced.
		monitor := c.serve("--endpoints", bad.clientURL, "--cluster", "--webhook", hook.URL)
		monitor.untilCertified(storyRevision)
		c.restart(bad, syscall.SIGTERM, func() { c.damage(bad, "precious", "precioux") })
		monitor.untilFinding(`key "secret"`)
		eventually(t, "the webhook", func() bool { return strings.Contains(posted.String(), `"verdict":"violation"`) })
		mustHold(t, command(t, exitViolation, "etcd", "--audit", "--cluster", "--endpoints", bad.clientURL), "secret", "Repair")

		// A leader that is removed takes an election with it.
		(&soak{etcdCluster: c}).lead(c.members[0])
		bad.clientURL = "http://" + freeAddress()
		old := bad.client.Endpoints()[0]
		bad.client.SetEndpoints(bad.clientURL)
		c.repair(bad, old)
		monitor.until("the new member", func(status spec.Status) bool {
			return status.Verdict == spec.Violated && len(status.Coverage.Members) == 3 && strings.Contains(fmt.Sprint(status.Members), bad.clientURL)
		})
		if code, answer := monitor.request(t.Context(), http.MethodPost, "/v1/acknowledge?through=all", ""); code != http.StatusOK {
			t.Fatalf("got %d: %s", code, answer)
		}
		monitor.until("a certificate", func(status spec.Status) bool { return status.Verdict == spec.Certified })
		monitor.untilCertified(uint64(c.put("k", "v")))
		if code := monitor.end(syscall.SIGTERM); code != exitCertified {
			t.Errorf("exit code %d", code)
		}
	})
}

func TestEtcdAnAcknowledgementIsNoRepair(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		cars := []*sidecarProcess{c.certifiedSidecars()[0], c.serve("--endpoints", c.endpoints())}
		cars[1].untilCertified(storyRevision)
		c.restart(c.members[2], syscall.SIGTERM, func() { c.damage(c.members[2], "precious", "precioux") })
		for _, car := range cars {
			car.untilFinding(`key "secret"`)
		}
		later := uint64(c.put("k", "v"))
		for _, car := range cars {
			car.until("the write", func(status spec.Status) bool { return status.Compared.ByAll == 2 })
			// The audit that explains the first finding may have seen the write already. That revision must stay checked.
			if code, answer := car.request(t.Context(), http.MethodPost, fmt.Sprint("/v1/acknowledge?through=", later-1), ""); code != http.StatusOK {
				t.Fatalf("got %d: %s", code, answer)
			}
			car.until("the damage to be found again", func(status spec.Status) bool {
				return len(status.Violations) > 0 && status.Violations[0].Slot == later && strings.Contains(status.Violations[0].Detail, fmt.Sprint("at revision ", later))
			})
		}
	})
}

func TestEtcdFilesAtDifferentRevisions(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		c.put("overwritten", "fragile")
		c.put("overwritten", "v")
		backup, a, odd := c.backUp(), c.members[0], c.members[2]
		last := c.put("since the backup", "v")
		mustHold(t, command(t, exitError, "etcd", "--files", backup+","+a.dir), "locked")
		mustHold(t, command(t, exitCertified, "etcd", "--files", backup, "--endpoints", a.clientURL, "--cluster"), "3 etcd members and 1 file")
		other := startEtcd(t, "debian", 1, nil)
		mustHold(t, command(t, exitError, "etcd", "--files", backup+","+other.backUp()), "no member in common")
		mustHold(t, command(t, exitError, "etcd", "--files", backup+","+backup), "the same file")
		mustHold(t, command(t, exitError, "etcd", "--files", backup+","+a.dir, "--html", backup), "left alone")

		c.await(odd)
		odd.end(syscall.SIGTERM)
		files := odd.dir + "," + backup
		mustHold(t, command(t, exitCertified, "etcd", "--files", files), "CERTIFIED through revision 25")
		c.damage(odd, "fragile", "fragilx")
		mustHold(t, command(t, exitViolation, "etcd", "--files", files), "agreement at revision 24", "overwritten")

		// The running members no longer have any revision that the files have.
		c.await(a)
		c.members = c.members[:2]
		c.compact(c.put("later", "v"))
		mustHold(t, command(t, exitInconclusive, "etcd", "--files", backup, "--endpoints", c.endpoints()), "only on the keys that have not changed since: there are 23")
		c.damage(odd, "precious", "precioux")
		mustHold(t, command(t, exitViolation, "etcd", "--files", odd.dir, "--endpoints", c.endpoints()), fmt.Sprint("state at revision ", last), "secret")
	})
}

func TestEtcdLeasesUsersAndRoles(t *testing.T) {
	story(t, func(t *testing.T, c *etcdCluster) {
		admin, odd := c.members[0].client, c.members[2]
		lease, err := admin.Grant(t.Context(), 3600)
		check(t, err)
		_, err = admin.UserAddWithOptions(t.Context(), "alice", "", &clientv3.UserAddOptions{NoPassword: true})
		check(t, err)
		_, err = admin.RoleAdd(t.Context(), "staff")
		check(t, err)

		// Changes in flight, even those that come back to where they were, are no difference.
		ctx, stop := context.WithCancel(t.Context())
		var churning sync.WaitGroup
		for _, m := range c.members {
			churning.Go(func() {
				for ctx.Err() == nil {
					if brief, err := m.client.Grant(ctx, 60); err == nil {
						_, _ = m.client.RoleAdd(ctx, m.name)
						_, _ = m.client.UserGrantRole(ctx, "alice", m.name)
						_, _ = m.client.Revoke(ctx, brief.ID)
						_, _ = m.client.RoleDelete(ctx, m.name)
					}
				}
			})
		}
		for range 10 {
			c.audit(exitCertified)
		}
		stop()
		churning.Wait()

		// 3.4 would apply the log again from the last change to a key.
		cars := c.startSidecars()
		cars[2].untilCertified(uint64(c.put("k", "v")))
		c.restart(odd, syscall.SIGTERM, func() {
			database, err := bbolt.Open(odd.database(), 0o600, nil)
			check(t, err)
			check(t, database.Update(func(tx *bbolt.Tx) error {
				for bucket, key := range map[string]string{"lease": "", "authUsers": "alice", "authRoles": "staff"} {
					cursor := tx.Bucket([]byte(bucket)).Cursor()
					for found, _ := cursor.First(); found != nil; found, _ = cursor.Next() {
						if key == "" && fmt.Sprintf("%x", found) == fmt.Sprintf("%016x", lease.ID) || string(found) == key {
							check(t, cursor.Delete())
						}
					}
				}
				return nil
			}))
			check(t, database.Close())
		})
		result := c.audit(exitViolation)
		c.expectOdd(result, spec.StateDigest, storyRevision+1, odd)
		for _, item := range []string{fmt.Sprintf("lease %016x", lease.ID), `user "alice"`, `role "staff"`} {
			mustHold(t, result.Violations[0].Detail, item)
			cars[0].untilFinding(item)
		}
	})
}
