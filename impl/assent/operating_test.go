package assent_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// journaled gives each agent a directory of its own.
func journaled(t *testing.T, synchronous bool) func(*assent.Config) {
	dir := t.TempDir()
	return func(config *assent.Config) {
		config.DataDir, config.Synchronous = filepath.Join(dir, config.ID), synchronous
	}
}

func (c *cluster) restart(ids string) {
	for _, id := range strings.Fields(ids) {
		c.stop(id)
	}
	for _, id := range strings.Fields(ids) {
		c.start(id, c.listen(c.peers[id]))
	}
}

func (c *cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) invent(slot uint64) {
	for _, agent := range c.agents {
		agent.Decide(assent.Decision{Slot: slot, Value: []byte("invented")})
	}
}

func (c *cluster) untilProblem(id, text string) {
	c.t.Helper()
	c.until(id, func(s assent.Status) bool { return strings.Contains(strings.Join(s.Problems, "\n"), text) })
}

func TestViolationStaysAcrossRestartsUntilAcknowledged(t *testing.T) {
	c := newCluster(t, "a b c", journaled(t, true))
	c.decide("a b c", 1)
	c.wait("b", 1, nil)
	if err := c.agents["b"].Acknowledge(1); !errors.Is(err, assent.ErrNothing) {
		t.Fatal(err)
	}
	c.restart("a b c")
	c.check(c.agents["c"].Report(spec.Fact{Op: spec.Decide, Slot: 1, Value: "rewritten", Internal: true}))
	c.decide("a b c", 2)
	for id := range c.agents {
		c.wait(id, 1, assent.ErrViolation)
	}
	c.stop("a")
	c.stop("c")
	c.restart("b")
	if first := c.agents["b"].Status().Violations[0]; first.Kind != spec.Irrevocability || first.Groups[0][0] != "c" {
		t.Fatalf("alone after a restart, b reports %+v", first)
	}

	c.check(c.agents["b"].Acknowledge(math.MaxUint64))
	c.restart("a b c")
	c.decide("a b c", 3)
	for id := range c.agents {
		status := c.until(id, func(s assent.Status) bool { return s.Verdict == spec.Certified && *s.CertifiedThrough == 3 })
		if !slices.Equal(status.Acknowledged, []spec.Span{{From: 1, Through: 1}}) {
			t.Fatalf("%s takes %v as acknowledged", id, status.Acknowledged)
		}
		c.wait(id, 1, assent.ErrInconclusive)
	}
	c.invent(4)
	c.wait("a", 4, assent.ErrViolation)
}

// A copy of a running agent's directory is what a kill would leave.
func TestAnAgentHasStoredWhateverItHasAnsweredFor(t *testing.T) {
	dir := t.TempDir()
	c := newCluster(t, "a b", func(config *assent.Config) { config.DataDir = filepath.Join(dir, config.ID) })
	for slot := uint64(20); slot <= 200; slot += 20 {
		// While b is busy, and nobody asks it for anything, only the rounds make it store its facts.
		for next := slot - 19; next <= slot; next++ {
			c.decide("b a", next)
			time.Sleep(100 * time.Microsecond)
		}
		c.wait("a", slot, nil)
		left := filepath.Join(t.TempDir(), "b")
		c.check(os.CopyFS(left, os.DirFS(filepath.Join(dir, "b"))))
		listener := c.listen("127.0.0.1:0")
		revived, err := assent.Start(assent.Config{
			ID: "b", Peers: map[string]string{"b": listener.Addr().String()}, Listener: listener, Cluster: t.Name(), DataDir: left,
		})
		c.check(err)
		revived.Decide(assent.Decision{Slot: slot, Value: []byte("another"), Internal: true})
		err = revived.Wait(c.context(), slot)
		if c.check(revived.Close()); !errors.Is(err, assent.ErrViolation) {
			t.Fatalf("b had not stored slot %d: rewriting it gave %v", slot, err)
		}
	}
}

func TestRestartCountsAsALossUnlessProposalsAreSynchronous(t *testing.T) {
	c := newCluster(t, "a b", journaled(t, false))
	c.decide("a b", 1)
	c.wait("b", 1, nil)
	c.restart("a")
	c.wait("a", 1, nil)
	c.invent(2)
	c.wait("b", 2, assent.ErrInconclusive)
	c.check(c.agents["b"].Acknowledge(2))
	c.until("a", func(s assent.Status) bool { return s.Verdict == spec.Certified })
}

func TestDamagedJournalIsReportedAndRaisesNoAlarm(t *testing.T) {
	adjust := journaled(t, true)
	c := newCluster(t, "a b", adjust)
	c.stop("b")
	for slot := range uint64(50) {
		c.check(c.agents["a"].Report(spec.Fact{Op: spec.Propose, Value: fmt.Sprint(slot)}))
	}
	c.stop("a")
	config := assent.Config{ID: "a"}
	adjust(&config)
	files, err := filepath.Glob(filepath.Join(config.DataDir, "*.journal"))
	c.check(err)
	data, err := os.ReadFile(files[0])
	c.check(err)
	data[len(data)/2]++
	c.check(os.WriteFile(files[0], data, 0o600))

	c.restart("a b")
	c.untilProblem("a", "damaged")
	for slot := range uint64(50) {
		for _, agent := range c.agents {
			agent.Decide(assent.Decision{Slot: slot, Value: fmt.Append(nil, slot)})
		}
	}
	c.until("b", func(s assent.Status) bool {
		return s.Verdict == spec.Inconclusive && strings.Contains(s.Reasons[0], "no proposal was found for what was decided in slot ")
	})
}

func TestReportTakesAllOrNothing(t *testing.T) {
	c := newCluster(t, "a", nil)
	good := spec.Fact{Node: "a", Op: spec.Decide, Slot: 1, Internal: true}
	for want, bad := range map[string]spec.Fact{
		`node "b"`: {Node: "b", Op: spec.Lost}, "unknown op": {Op: "commit"}, "less than slot": {Op: spec.Decide, Slot: 2, Prev: 2, HasPrev: true},
	} {
		if err := c.agents["a"].Report(good, bad); !errors.Is(err, assent.ErrInvalid) || !strings.Contains(err.Error(), "fact 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if taken := c.agents["a"].Status().Counters.Decisions; taken > 0 {
		t.Errorf("%d decisions were taken", taken)
	}
	c.stop("a")
	if err := c.agents["a"].Report(good); !errors.Is(err, assent.ErrClosed) || !errors.Is(c.agents["a"].Err(), assent.ErrClosed) {
		t.Errorf("a closed agent says %v", err)
	}
}

func TestRosterChangesWhileRunning(t *testing.T) {
	c := newCluster(t, "b c", nil)
	c.decide("b c", 1)
	c.wait("c", 1, nil)

	// The newcomer is first in the roster, so every rank changes.
	listener := c.listen("127.0.0.1:0")
	c.peers = maps.Clone(c.peers)
	c.peers["a"] = listener.Addr().String()
	c.start("a", listener)
	c.untilProblem("a", "the roster is")
	for _, agent := range c.agents {
		c.check(agent.SetPeers(c.peers))
	}
	c.decide("b a c", 2)
	c.wait("c", 2, nil)

	// The one that leaves takes a proposal with it, which must raise no alarm.
	c.agents["b"].Propose([]byte("invented"))
	c.stop("b")
	delete(c.agents, "b")
	for _, agent := range c.agents {
		c.check(agent.SetPeers(map[string]string{"a": c.peers["a"], "c": c.peers["c"]}))
	}
	c.wait("a", 2, nil)
	c.invent(3)
	c.wait("a", 3, assent.ErrInconclusive)
	c.agents["a"].Decide(assent.Decision{Slot: 1, Internal: true})
	c.until("c", func(s assent.Status) bool { return s.Verdict == spec.Violated && s.Violations[0].Slot == 1 })

	if err := c.agents["a"].SetPeers(map[string]string{"c": "nowhere"}); !errors.Is(err, assent.ErrInvalid) || len(c.agents["a"].Status().Members) != 2 {
		t.Errorf("got %v", err)
	}
}

func TestSecondAgentWithATakenIDIsRefused(t *testing.T) {
	c := newCluster(t, "a b", nil)
	c.decide("a b", 1)
	c.wait("a", 1, nil)
	c.start("b", c.listen("127.0.0.1:0"))
	c.untilProblem("a", "another agent with that ID")
	c.untilProblem("b", `another agent with the ID "b"`)
}

func TestMutualTLS(t *testing.T) {
	authority, stranger := testcert.New(t), testcert.New(t)
	t.Run("trusted", func(t *testing.T) {
		c := newCluster(t, "a b c", func(config *assent.Config) { config.TLS = authority.Config(config.ID) })
		c.decide("a b c", 1)
		c.wait("b", 1, nil)
	})
	// b passes its own check at the start, and shows something else to its peers.
	turncoat := func(later *tls.Config) *tls.Config {
		config, calls := authority.Config("b"), 0
		first := config.GetCertificate
		config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
			if calls == 0 {
				calls++
				return first(hello)
			}
			return later.GetCertificate(hello)
		}
		return config
	}
	certificate, key := authority.Files("b", -time.Hour)
	expired, err := certs.Load(certificate, key, authority.File)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		b        *tls.Config
		atA, atB string
	}{
		"another authority": {stranger.Config("b"), "not trusted", "not trusted"},
		"plain":             {nil, "this agent uses TLS, and it does not", "it uses TLS, and this agent does not"},
		"another's name":    {turncoat(authority.Config("c")), `its certificate is for ["c"]`, ""},
		"expired":           {turncoat(expired), "valid only from", "does not accept this agent's certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			agents := newCluster(t, "a b", func(config *assent.Config) {
				config.TLS = map[string]*tls.Config{"a": authority.Config("a"), "b": c.b}[config.ID]
			})
			agents.untilProblem("a", c.atA)
			agents.untilProblem("b", c.atB)
			if present := agents.agents["a"].Status().Coverage.Members; len(present) > 1 {
				t.Errorf("a works with %v", present)
			}
		})
	}
	for want, config := range map[string]*tls.Config{
		`must be the ID "b"`: authority.Config("a"), "valid only from": expired, "no RootCAs": {}, "no certificate": {RootCAs: expired.RootCAs},
	} {
		if _, err := assent.Start(assent.Config{ID: "b", Listen: "127.0.0.1:0", TLS: config}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestStatusShowsTheTreeAndTheSlotsAroundAViolation(t *testing.T) {
	c := newCluster(t, "a b c", func(config *assent.Config) { config.Tree = assent.Chain() })
	for slot := range uint64(20) {
		c.decide("a b", slot)
	}
	c.agents["c"].Decide(assent.Decision{Slot: 10, Internal: true})
	status := c.until("b", func(s assent.Status) bool {
		return len(s.Around) == 9 && len(s.Around[4].Groups) == 2 && len(s.Around[4].Groups[0]) == 2
	})
	var places []string
	for _, member := range status.Tree[1:] {
		places = append(places, fmt.Sprint(member.ID, " under ", *member.Parent, " at ", *member.Decided))
	}
	if status.Around[0].Slot != 6 || status.Tree[0].Parent != nil || !slices.Equal(places, []string{"b under a at 19", "c under b at 10"}) {
		t.Errorf("got %+v and %v", status, places)
	}
}

func TestNoMemberIsShownBehindTheCertificate(t *testing.T) {
	c := newCluster(t, "a b", nil)
	for slot := range uint64(20) {
		c.decide("a b", slot)
		c.wait("a", slot, nil)
		for _, member := range c.until("a", func(s assent.Status) bool { return len(s.Tree) == 2 }).Tree {
			if member.Decided == nil || *member.Decided != slot {
				t.Fatalf("slot %d is certified, but %s is not shown to have decided it", slot, member.ID)
			}
		}
	}
}
