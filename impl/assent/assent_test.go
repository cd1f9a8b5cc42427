package assent_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

const patience = time.Minute

// cluster is live agents on loopback.
type cluster struct {
	t      *testing.T
	peers  map[string]string
	agents map[string]*assent.Agent
	adjust func(*assent.Config)
}

func newCluster(t *testing.T, ids string, adjust func(*assent.Config)) *cluster {
	t.Parallel()
	c := &cluster{t: t, peers: map[string]string{}, agents: map[string]*assent.Agent{}, adjust: adjust}
	listeners := map[string]net.Listener{}
	for _, id := range strings.Fields(ids) {
		listeners[id] = c.listen("127.0.0.1:0")
		c.peers[id] = listeners[id].Addr().String()
	}
	for id, listener := range listeners {
		c.start(id, listener)
	}
	return c
}

func (c *cluster) listen(address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		c.t.Fatal(err)
	}
	return listener
}

func (c *cluster) start(id string, listener net.Listener) {
	config := assent.Config{ID: id, Peers: c.peers, Listener: listener, ValidityFrom: new(uint64), Cluster: c.t.Name()}
	if c.adjust != nil {
		c.adjust(&config)
	}
	agent, err := assent.Start(config)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { _ = agent.Close() })
	c.agents[id] = agent
}

func (c *cluster) stop(id string) {
	if err := c.agents[id].Close(); err != nil {
		c.t.Fatal(err)
	}
}

// decide has the first of some agents propose a value, and all of them decide it.
func (c *cluster) decide(ids string, slot uint64) {
	value := fmt.Append(nil, "v", slot)
	c.agents[strings.Fields(ids)[0]].Propose(value)
	for _, id := range strings.Fields(ids) {
		c.agents[id].Decide(assent.Decision{Slot: slot, Value: value})
	}
}

func (c *cluster) context() context.Context {
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	c.t.Cleanup(cancel)
	return ctx
}

func (c *cluster) wait(id string, slot uint64, want error) {
	c.t.Helper()
	if err := c.agents[id].Wait(c.context(), slot); !errors.Is(err, want) {
		c.t.Fatalf("%s waited for slot %d: got %v, want %v", id, slot, err, want)
	}
}

func (c *cluster) until(id string, holds func(assent.Status) bool) assent.Status {
	c.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		if status := c.agents[id].Status(); holds(status) {
			return status
		} else if time.Now().After(deadline) {
			c.t.Fatalf("%s still says %+v", id, status)
		}
	}
}

func TestEveryTreeCertifiesAndAlarms(t *testing.T) {
	for name, tree := range map[string]assent.Tree{
		"default": {}, "star": assent.Star(), "chain": assent.Chain(), "binary": assent.KAry(2),
		"zones":      assent.Zones(map[string]string{"a": "east", "c": "west", "d": "west"}),
		"neighbours": assent.Neighbours(map[string][]string{"a": {"d"}, "b": {"c", "d"}}),
		"declined":   assent.Supplied(func(string, []string) (spec.Tuple, bool) { return spec.Tuple{}, false }),
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t, "a b c d", func(config *assent.Config) { config.Tree = tree })
			for slot := range uint64(2000) {
				c.decide("c a b d", slot)
			}
			for id, agent := range c.agents {
				c.wait(id, 1999, nil)
				if status := agent.Status(); status.Verdict != spec.Certified || *status.Coverage.ValidityFrom != 0 {
					t.Fatalf("after Wait, %s says %+v", id, status)
				}
			}
			c.agents["d"].Decide(assent.Decision{Slot: 2000, Value: []byte("invented")})
			for id := range c.agents {
				c.wait(id, 2000, assent.ErrViolation)
				c.wait(id, 1999, nil)
			}
		})
	}
}

func TestWaitDoesNotAnswerFromAnOldCertificate(t *testing.T) {
	c := newCluster(t, "a b", nil)
	c.decide("a", 1)
	c.decide("a b", 2)
	c.wait("b", 2, nil)
	c.agents["b"].Decide(assent.Decision{Slot: 1, Internal: true})
	c.wait("b", 1, assent.ErrViolation)
}

func TestSurvivorsGoOnAndSayWhoTheyCover(t *testing.T) {
	c := newCluster(t, "a b c", nil)
	c.decide("a b c", 1)
	c.wait("c", 1, nil)
	c.stop("a")
	c.wait("a", 1, assent.ErrClosed)
	c.decide("b c", 2)
	if covered, err := c.agents["c"].WaitAmong(c.context(), 2, 2); err != nil || !slices.Equal(covered, []string{"b", "c"}) {
		t.Fatalf("got %v, %v", covered, err)
	}
	if status := c.agents["c"].Status(); status.Verdict != spec.Inconclusive || *status.CertifiedThrough != 1 || !strings.Contains(status.Reasons[0], `"a"`) {
		t.Fatalf("got %+v", status)
	}
	brief, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := c.agents["c"].Wait(brief, 2); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("Wait with a member absent gave %v", err)
	}

	// It returns with no record, and wrongly promises a complete one.
	c.start("a", c.listen(c.peers["a"]))
	for _, agent := range c.agents {
		agent.Decide(assent.Decision{Slot: 3, Value: []byte("proposed by a's last run")})
	}
	c.wait("b", 3, assent.ErrInconclusive)
}

func TestOtherSettingsAreRefusedWithTheirCause(t *testing.T) {
	for setting, change := range map[string]func(*assent.Config){
		"cluster":     func(c *assent.Config) { c.Cluster = "other" },
		"incarnation": func(c *assent.Config) { c.Incarnation++ },
		"digest":      func(c *assent.Config) { c.Digest = "sha256" },
		"validity":    func(c *assent.Config) { c.SkipValidity = true },
		"tree":        func(c *assent.Config) { c.Tree = assent.Chain() },
	} {
		t.Run(setting, func(t *testing.T) {
			c := newCluster(t, "a b", func(config *assent.Config) {
				if config.ID == "b" {
					change(config)
				}
			})
			for id := range c.agents {
				c.until(id, func(s assent.Status) bool {
					return s.Verdict == spec.Inconclusive && len(s.Problems) > 0 && strings.Contains(s.Reasons[len(s.Reasons)-1], setting)
				})
			}
		})
	}
}

// A user's tree function is a handy way to freeze an agent, or to crash it.
func TestAFrozenAgentDropsFactsAndSaysSo(t *testing.T) {
	var once sync.Once
	frozen, thaw := make(chan struct{}), make(chan struct{})
	c := newCluster(t, "a b", func(config *assent.Config) {
		config.Tree = assent.Supplied(func(id string, members []string) (spec.Tuple, bool) {
			if id == "a" && len(members) == 2 {
				once.Do(func() { close(frozen); <-thaw })
			}
			return spec.Tuple{}, false
		})
	})
	<-frozen
	const last = 40_000
	for slot := range uint64(last + 1) {
		c.decide("a b", slot)
	}
	close(thaw)
	status := c.until("a", func(s assent.Status) bool {
		return len(s.Lossy) > 0 && len(s.Reasons) == 1 && strings.Contains(s.Reasons[0], fmt.Sprint("to ", last))
	})
	if status.Counters.Dropped == 0 || status.Lossy[0] != "a" {
		t.Errorf("got %+v", status)
	}
}

func TestAFailingAgentDoesNotCrashItsNode(t *testing.T) {
	var failed atomic.Bool
	c := newCluster(t, "a b", func(config *assent.Config) {
		config.Tree = assent.Supplied(func(id string, members []string) (spec.Tuple, bool) {
			if id == "a" && len(members) == 2 {
				failed.Store(true)
				panic("a bug")
			}
			return spec.Tuple{}, false
		})
	})
	c.wait("a", 1, assent.ErrClosed)
	c.decide("a b", 1)
	if status := c.agents["a"].Status(); !failed.Load() || status.Verdict != spec.Inconclusive || !strings.Contains(status.Reasons[0], "a bug") {
		t.Errorf("got %+v", status)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*assent.Config){
		"no ID":                   func(c *assent.Config) { c.ID = "" },
		"nowhere to listen":       func(c *assent.Config) { c.Listen = "" },
		`"b" is not host:port`:    func(c *assent.Config) { c.Peers = map[string]string{"b": "127.0.0.1"} },
		"name is empty":           func(c *assent.Config) { c.Peers = map[string]string{"": "127.0.0.1:1"} },
		"longer than 255":         func(c *assent.Config) { c.ID = strings.Repeat("a", 256) },
		`unknown digest "md5"`:    func(c *assent.Config) { c.Digest = "md5" },
		"k of at least 1":         func(c *assent.Config) { c.Tree = assent.KAry(0) },
		"needs a function":        func(c *assent.Config) { c.Tree = assent.Supplied(nil) },
		"retention is negative":   func(c *assent.Config) { c.Retention = -1 },
		"is nil or empty":         func(c *assent.Config) { c.Predicates = (*predicate.Set[int])(nil) },
		"with predicate.New":      func(c *assent.Config) { c.Predicates = new(predicate.Set[int]) },
		"duration is negative":    func(c *assent.Config) { c.Grace = -1 },
		"set TLS, or Insecure":    func(c *assent.Config) { c.Listen = ":0" },
		"missing port in address": func(c *assent.Config) { c.Listen = "127.0.0.1" },
	} {
		config := assent.Config{ID: "a", Listen: "127.0.0.1:0"}
		change(&config)
		if _, err := assent.Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
