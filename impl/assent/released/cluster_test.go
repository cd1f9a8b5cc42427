package released

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

// retention is small, so that a short story has forgotten slots and two generations of proposals.
const retention = 64

// cluster is two agents on loopback. Agent a has the data directory. Agent b
// keeps nothing, so whatever the two know of the past comes from a's journal.
type cluster struct {
	t        *testing.T
	a, b     *assent.Agent
	dir      string
	patience time.Duration

	peers     map[string]string
	listeners map[string]net.Listener
}

// newCluster starts agent a alone.
func newCluster(t *testing.T, dir string, patience time.Duration) *cluster {
	c := &cluster{t: t, dir: dir, patience: patience, peers: map[string]string{}, listeners: map[string]net.Listener{}}
	for _, id := range []string{"a", "b"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		c.listeners[id], c.peers[id] = listener, listener.Addr().String()
	}
	c.a = c.start(assent.Config{ID: "a", DataDir: dir, Retention: retention})
	return c
}

// join starts agent b, and gives it some facts.
func (c *cluster) join(facts ...spec.Fact) {
	c.b = c.start(assent.Config{ID: "b"})
	must(c.t, c.b.Report(facts...))
}

func (c *cluster) start(config assent.Config) *assent.Agent {
	predicates, err := predicate.Parse("count(leader) <= 1")
	must(c.t, err)
	config.Peers, config.Listener, config.Predicates = c.peers, c.listeners[config.ID], predicates
	config.Cluster, config.Incarnation = "orders", 3
	config.Synchronous, config.Once, config.ValidityFrom = true, true, new(uint64)
	agent, err := assent.Start(config)
	must(c.t, err)
	c.t.Cleanup(func() { _ = agent.Close() })
	return agent
}

// both gives the same facts to both agents.
func (c *cluster) both(facts ...spec.Fact) {
	must(c.t, c.a.Report(facts...))
	must(c.t, c.b.Report(facts...))
}

// until waits for a's status to satisfy a condition.
func (c *cluster) until(what string, holds func(assent.Status) bool) error {
	for deadline := time.Now().Add(c.patience); ; time.Sleep(2 * time.Millisecond) {
		if status := c.a.Status(); holds(status) {
			return nil
		} else if time.Now().After(deadline) {
			return fmt.Errorf("want %s, but the agent says %+v", what, status)
		}
	}
}

func (c *cluster) untilCertified(slot uint64) error {
	return c.until(fmt.Sprint("a certificate through ", slot), func(status assent.Status) bool {
		return status.Verdict == spec.Certified && reaches(status, slot)
	})
}

// untilDoubted waits until the agent says that a slot is neither certified nor a violation.
func (c *cluster) untilDoubted(slot uint64) error {
	ctx, cancel := context.WithTimeout(c.t.Context(), c.patience)
	defer cancel()
	if err := c.a.Wait(ctx, slot); !errors.Is(err, assent.ErrInconclusive) {
		return errors.Join(fmt.Errorf("want a doubt at slot %d, but the agent says %+v", slot, c.a.Status()), err)
	}
	return nil
}

// place is what a violation is, and where.
type place struct {
	kind spec.Kind
	slot uint64
}

// untilFound waits for exactly these violations.
func (c *cluster) untilFound(want ...place) error {
	return c.until(fmt.Sprint("the violations ", want), func(status assent.Status) bool {
		return slices.EqualFunc(status.Violations, want, func(v spec.Violation, p place) bool { return place{v.Kind, v.Slot} == p })
	})
}

func reaches(status assent.Status, slot uint64) bool {
	return status.CertifiedThrough != nil && *status.CertifiedThrough >= slot
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
