//go:build etcd

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

func onEveryServer(t *testing.T, test func(t *testing.T, server string)) {
	for _, server := range []string{"debian", "3.5", "current"} {
		t.Run(server, func(t *testing.T) { test(t, server) })
	}
}

func (c *etcdCluster) audit(code int, flags ...string) spec.Result {
	c.Helper()
	return parseResult(c, command(c, code, append([]string{"etcd", "--audit", "--json", "--endpoints", c.endpoints()}, flags...)...))
}

func parseResult(t testing.TB, output string) (result spec.Result) {
	t.Helper()
	mustHold(t, output, `"not_checked":["validity"]`)
	check(t, json.NewDecoder(strings.NewReader(output[max(0, strings.Index(output, `{"verdict"`)):])).Decode(&result))
	return result
}

// follow starts "assent etcd", and waits until it has certified something.
func (c *etcdCluster) follow() *process {
	follower := newProcess(c, "assent", "etcd", "--json", "--endpoints", c.endpoints())
	follower.launch()
	eventually(c, "the follower to catch up", func() bool { return strings.Contains(follower.output.String(), "following: certified") })
	return follower
}

func (c *etcdCluster) compact(revision int64) {
	_, err := c.members[0].client.Compact(c.Context(), revision, clientv3.WithCompactPhysical())
	check(c, err)
	for _, member := range c.members {
		c.await(member)
	}
}

// expectOdd checks the first violation, in which one member stands against the others.
func (c *etcdCluster) expectOdd(result spec.Result, kind spec.Kind, revision int64, odd *etcdMember, keys ...string) {
	c.Helper()
	first := append(result.Violations, spec.Violation{})[0]
	alone := slices.ContainsFunc(first.Groups, func(group []string) bool { return slices.Equal(group, []string{odd.clientURL}) })
	if first.Kind != kind || first.Slot != uint64(revision) || !alone || len(first.Groups) != 2 || !slices.Equal(slices.Sorted(slices.Values(first.Keys)), keys) {
		c.Errorf("want %s at %d with the keys %q and %s alone, and got %+v", kind, revision, keys, odd.clientURL, result)
	}
}

// This is etcd issue 18667. The member that takes the transaction fails it, on the
// read of a compacted revision, and the others skip the read and apply the write.
func TestEtcdTransactionThatOneMemberFails(t *testing.T) {
	c := startEtcd(t, "debian", 3, nil)
	odd := c.members[2]
	c.put("k", "1")
	c.put("k", "2")
	c.put("k", "3")
	follower := c.follow()
	c.compact(4)
	if _, err := odd.client.Txn(t.Context()).Then(clientv3.OpPut("lost", "x"), clientv3.OpGet("k", clientv3.WithRev(2))).Commit(); err == nil {
		t.Fatal("this server does not have the bug")
	}
	c.expectOdd(c.audit(exitViolation), spec.StateDigest, 5, odd, "lost")

	c.put("next", "y")
	written := time.Now()
	code := follower.end(0)
	t.Logf("reported %v after the next write", time.Since(written).Round(time.Millisecond))
	if code != exitViolation {
		t.Fatalf("exit code %d", code)
	}
	followed := parseResult(t, follower.output.String())
	c.expectOdd(followed, spec.Agreement, 5, odd, "lost", "next")
	// The odd member's probes were behind meanwhile, which is no second fault.
	if through := followed.CertifiedThrough; through == nil || *through != 4 || strings.Contains(followed.Violations[0].Detail, "stale") {
		t.Errorf("got %+v", followed)
	}
	if alarms, err := odd.client.AlarmList(t.Context()); err != nil || len(alarms.Alarms) > 0 {
		t.Errorf("etcd's own alarms: %v, %v", alarms, err)
	}
	c.expectOdd(c.audit(exitViolation), spec.Agreement, 5, odd, "lost", "next")

	// The odd member has no revision 6, and the others then have no other.
	c.compact(5)
	c.compact(6)
	result := c.audit(exitViolation)
	c.expectOdd(result, spec.StateDigest, 6, odd, "lost")
	mustHold(t, result.Violations[0].Detail, "is only at revision 5", "lacks it", "1 key is only shifted")
}

func TestEtcdOneChangedByte(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		c := startEtcd(t, server, 3, nil)
		c.fill(1500, 1)
		revision := c.put("account/\xff7", "balance=100")
		c.fill(1500, 1)
		last := c.put("last", "")
		if result := c.audit(exitCertified); *result.CertifiedThrough != uint64(last) {
			t.Errorf("got %+v", result)
		}
		odd := c.members[1]
		c.restart(odd, syscall.SIGTERM, func() { c.damage(odd, "balance=100", "balance=900") })
		c.expectOdd(c.audit(exitViolation), spec.Agreement, revision, odd, `account/\xff7`)
		c.compact(last)
		result := c.audit(exitViolation)
		c.expectOdd(result, spec.StateDigest, last, odd, `account/\xff7`)
		mustHold(t, result.Violations[0].Detail, fmt.Sprint("from revision ", revision, ", with different contents"))

		// No watch shows it now. Both ways of following must find it all the same, while clients write.
		mustHold(t, command(t, exitViolation, "etcd", "--endpoints", c.endpoints()), "VIOLATION of state", `account/\xff7`, "Validity is not checked")
		cars := c.startSidecars("--state-every", "4s")
		cars[0].until("the damage", func(status spec.Status) bool {
			c.put("busy", "")
			return len(status.Violations) > 0 && status.Violations[0].Kind == spec.StateDigest && fmt.Sprint(status.Violations[0].Groups) == "[[a c] [b]]"
		})
	})
}

func TestEtcdWaitEndsForRevisionsThatASidecarPassedOver(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		c := startEtcd(t, server, 3, nil)
		c.put("k", "1")
		cars := c.startSidecars()
		cars[0].untilCertified(uint64(c.put("k", "2")))
		cars[2].end(syscall.SIGTERM)
		missed := c.put("k", "3")
		last := c.put("k", "4")
		cars[0].until("the last write", func(status spec.Status) bool {
			return status.Coverage.Through != nil && *status.Coverage.Through == uint64(last)
		})
		// Nothing is written afterwards, so no later revision shows the gap.
		c.compact(last)
		cars[2].start()
		if code, answer := cars[0].request(t.Context(), http.MethodGet, fmt.Sprint("/v1/wait?timeout=30s&slot=", missed), ""); code != http.StatusOK {
			t.Errorf("got %d: %s", code, answer)
		}
	})
}

func TestEtcdResultsSayWhatTheyCompared(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		c := startEtcd(t, server, 3, nil)
		expect := func(result spec.Result, compared spec.Compared, checked string) {
			t.Helper()
			if result.Compared != compared || fmt.Sprint(result.Checked) != checked {
				t.Errorf("want %+v and %s, and got %+v", compared, checked, result)
			}
		}
		expect(c.audit(exitCertified), spec.Compared{}, "[state stale]")
		for i := range 10 {
			c.put("k", fmt.Sprint(i))
		}
		expect(c.audit(exitCertified, "--require-compared", "100"), spec.Compared{Slots: 10, ByAll: 10}, "[agreement state stale]")
		follower := c.follow()
		eventually(t, "the last revision", func() bool { return strings.Contains(follower.output.String(), "through revision 11") })
		follower.end(syscall.SIGINT)
		expect(parseResult(t, follower.output.String()), spec.Compared{Slots: 10, ByAll: 10}, "[agreement irrevocability state stale]")

		c.compact(8)
		mustHold(t, command(t, exitCertified, "etcd", "--audit", "--endpoints", c.endpoints()), "Compared 3 of 3 revisions (100%)", "Validity is not checked")
		c.members[2].end(syscall.SIGKILL)
		c.await(c.members[0])
		expect(c.audit(exitInconclusive), spec.Compared{Slots: 3, BySome: 3}, "[agreement state stale]")
		c.members[1].end(syscall.SIGKILL)
		alone := c.audit(exitInconclusive, "--require-compared", "50", "--command-timeout", "1s")
		mustHold(t, fmt.Sprint(alone.Reasons), "0 of 3 slots were compared")
	})
}

func TestEtcdWhatIsNotCovered(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		c := startEtcd(t, server, 3, nil, "--strict-reconfig-check=false")
		c.audit(exitCertified)
		cars := c.startSidecars()
		cars[2].untilCertified(uint64(c.put("k", "v")))
		first := c.members[0].clientURL
		mustHold(t, command(t, exitInconclusive, "etcd", "--audit", "--endpoints", first), "compared with nobody")
		mustHold(t, command(t, exitError, "etcd", "--audit", "--endpoints", first+","+strings.TrimPrefix(first, "http://")), "are the same member")
		other := startEtcd(t, server, 1, nil)
		mustHold(t, command(t, exitError, "etcd", "--endpoints", first+","+other.endpoints()), "in different clusters")

		learner := c.add()
		c.retry("a learner", func(ctx context.Context) error {
			_, err := c.members[0].client.MemberAddAsLearner(ctx, []string{learner.peerURL})
			return err
		})
		c.launch(learner, "existing")
		c.retry("the learner to serve", func(ctx context.Context) error {
			_, err := learner.client.Status(ctx, learner.clientURL)
			return err
		})
		// A learner prevents no certificate, whether it is listed or found, and whoever reads it.
		mustHold(t, fmt.Sprint(c.audit(exitCertified).Evidence.Notes), learner.clientURL+" is not covered: it is a learner")
		command(t, exitCertified, "etcd", "--audit", "--cluster", "--endpoints", first)
		c.follow().end(syscall.SIGKILL)
		four := c.startSidecarsFor(c.members)
		four[0].untilCertified(uint64(c.put("k", "w")))

		c.members[2].end(syscall.SIGKILL)
		c.await(c.members[0])
		mustHold(t, fmt.Sprint(c.audit(exitInconclusive).Reasons), c.members[2].clientURL+" is not covered", "the 2 that were read agree")
		cars[2].until("the loss of its member", func(status spec.Status) bool {
			return status.Verdict == spec.Inconclusive && strings.Contains(fmt.Sprint(status.Reasons), "is not covered")
		})
		if revision := c.await(c.members[0]); revision != 3 {
			t.Errorf("something has written: the revision is %d", revision)
		}
	})
}

func TestEtcdWithTLSAndAuthentication(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		authority := testcert.New(t)
		certificate, key := authority.Files("etcd", time.Hour)
		c := startEtcd(t, server, 3, certs.ForAPI(authority.Config("root"), ""),
			"--cert-file", certificate, "--key-file", key, "--trusted-ca-file", authority.File, "--client-cert-auth", "--bcrypt-cost", "4")
		c.enableAuthentication(map[string]string{"root": "", "reader": "", "narrow": "some/"})
		last := c.put("k", "v")
		for _, member := range c.members {
			c.await(member)
		}

		c.audit(exitInconclusive, "--cacert", authority.File, "--dial-timeout", "300ms", "--command-timeout", "1s")
		t.Setenv("ETCDCTL_CACERT", authority.File)
		t.Setenv("ETCDCTL_CERT", certificate)
		t.Setenv("ETCDCTL_KEY", key)
		c.audit(exitCertified, "--user", "root:pass:word")
		mustHold(t, fmt.Sprint(c.audit(exitInconclusive, "--user", "narrow:pass:word").Reasons), "permission denied")
		mustHold(t, fmt.Sprint(c.audit(exitInconclusive, "--user", "reader:wrong").Reasons), "authentication failed")
		// This user may not ask for a hash, so everything is read.
		t.Setenv("ETCDCTL_USER", "reader")
		t.Setenv("ETCDCTL_PASSWORD", "pass:word")
		c.audit(exitCertified)
		c.startSidecars()[0].untilCertified(uint64(last))
	})
}

// etcd 3.4 refuses a login that comes with an expired token, and clientv3 then logs in again without end.
func TestEtcdATokenThatExpiresIsRenewedUnnoticed(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		t.Parallel()
		secret := filepath.Join(t.TempDir(), "secret")
		check(t, os.WriteFile(secret, []byte("signs the tokens"), 0o600))
		c := startEtcd(t, server, 1, nil, "--bcrypt-cost", "4", "--auth-token", "jwt,sign-method=HS256,ttl=3s,priv-key="+secret)
		last := c.put("k", "v")
		c.enableAuthentication(map[string]string{"root": "", "reader": ""})
		monitor := c.serve("--endpoints", c.endpoints(), "--user", "reader:"+password)
		monitor.untilCertified(uint64(last))
		time.Sleep(5 * time.Second) // Its token expires.
		c.run("etcdctl", "--endpoints", c.endpoints(), "--user", "root", "--password", password, "put", "k", "later")
		monitor.until("the member to be asked again", func(status spec.Status) bool { return status.Evidence.Servers[0].Revision > uint64(last) })
		if log := monitor.output.String(); strings.Contains(log, "not covered") {
			t.Error(log)
		}
	})
}
