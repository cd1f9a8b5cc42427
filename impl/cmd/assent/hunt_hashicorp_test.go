//go:build hunt

package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/hashicluster"
)

var verifyLeader = flag.Bool("verify-leader", false, "read hashicorp/raft through VerifyLeader, which is known to give stale reads, and not through Barrier")

func TestHuntHashicorp(t *testing.T) { campaign(t, startHashicorpHunt) }

// hashicorpHunt is the demo's cluster, left to hold its own elections and take its own snapshots.
type hashicorpHunt struct {
	*round
	cluster *hashicluster.Cluster
	nodes   []int
	// read is how the clients read.
	read func(ctx context.Context, node int, key string) (string, error)
}

const hashicorpTimeout = 300 * time.Millisecond

func startHashicorpHunt(r *round) quarry {
	h := &hashicorpHunt{round: r}
	var witnesses []witness
	for node := range 3 + 2*r.IntN(2) {
		h.nodes, witnesses = append(h.nodes, node), append(witnesses, r.witness(fmt.Sprint("n", node)))
	}
	tuning := hashicluster.Tuning{Timeout: hashicorpTimeout, TrailingLogs: r.Uint64N(3) * 20, Pipeline: r.IntN(2) == 0, NoPreVote: r.IntN(3) == 0}
	r.note("%d nodes, %+v", len(h.nodes), tuning)
	tuning.SnapshotDir = r.TempDir()
	var err error
	h.cluster, err = hashicluster.StartTuned(witnesses, &tuning)
	check(r, err)
	r.Cleanup(func() { check(r, h.cluster.Close()) })
	switch {
	case r.canary:
		h.read = func(_ context.Context, node int, key string) (string, error) {
			return h.cluster.GetUnconfirmed(node, key), nil
		}
	case *verifyLeader:
		h.read = h.cluster.GetVerified
	default:
		h.read = h.cluster.Get
	}
	h.leader()
	return h
}

// request leaves the reporting to the adapter.
func (h *hashicorpHunt) request(ctx context.Context, random *rand.Rand, serial uint64) {
	node, key := random.IntN(len(h.nodes)), fmt.Sprint("key", random.IntN(20))
	if random.IntN(2) == 0 {
		_, _ = h.read(ctx, node, key)
	} else {
		_, _ = h.cluster.Write(ctx, node, fmt.Sprint(key, "=", serial))
	}
}

func (h *hashicorpHunt) leader() (node int) {
	eventually(h, "a leader", func() (found bool) { node, found = h.cluster.Leader(); return found })
	return node
}

// victim is the leader half of the time.
func (h *hashicorpHunt) victim() int {
	node := h.IntN(len(h.nodes))
	if h.IntN(2) == 0 {
		node = h.leader()
	}
	h.note("  of n%d", node)
	return node
}

// retry repeats what an election may interrupt.
func (h *hashicorpHunt) retry(what string, attempt func(context.Context) error) {
	eventually(h, what, func() bool {
		ctx, cancel := context.WithTimeout(h.Context(), requestPatience)
		defer cancel()
		return attempt(ctx) == nil
	})
}

func (h *hashicorpHunt) faults() map[string]func() {
	const outage = 6 * hashicorpTimeout
	c := h.cluster
	kill := func(nodes ...int) {
		for _, node := range nodes {
			check(h, c.Stop(node))
		}
		h.linger(outage)
		for _, node := range nodes {
			check(h, c.Restart(node))
		}
	}
	partition := func(side ...int) { c.Partition(side); h.linger(outage); c.Partition(nil) }
	return map[string]func(){
		"kill":      func() { kill(h.victim()) },
		"kill-all":  func() { kill(h.nodes...) },
		"pause":     func() { resume := c.Pause(h.victim()); h.linger(outage); resume() },
		"partition": func() { partition(h.victim(), h.IntN(len(h.nodes))) },
		"flap": func() {
			for range 3 {
				partition(h.victim())
			}
		},
		// These two may be refused, as when there is nothing new for a snapshot.
		"snapshot": func() { _ = c.Compact(h.victim()) },
		"transfer": func() { c.Transfer(h.leader()) },
		"slow-transfer": func() {
			leader := h.leader()
			c.Delay(leader, time.Duration(h.Int64N(int64(hashicorpTimeout/2))))
			h.linger(hashicorpTimeout)
			c.Transfer(leader)
			h.linger(outage)
			c.Delay(leader, 0)
		},
		"membership": func() {
			node := h.victim()
			h.retry("a change of members", func(ctx context.Context) error { return c.Reconfigure(ctx, h.leader(), node) })
		},
	}
}

func (h *hashicorpHunt) settle() {
	h.retry("the nodes to settle", func(ctx context.Context) error {
		if _, err := h.cluster.Write(ctx, h.leader(), fmt.Sprint("last=", h.Uint64())); err != nil {
			return err
		}
		_, err := h.cluster.Settle(ctx, h.nodes)
		return err
	})
}
