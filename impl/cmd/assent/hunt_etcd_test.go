//go:build hunt && etcd

package main

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/watch"
)

func TestHuntEtcd(t *testing.T) { campaign(t, startEtcdHunt) }

// etcdHunt has two judges. The oracle hears from the clients and from a watch on each member, and
// "assent etcd" reads the members as it would in production.
//
// A slot is a revision. Each write has one put that is like no other, and that is its value.
type etcdHunt struct {
	*partition
	round     *round
	witnesses []witness
	monitor   *sidecarProcess
	// watched is how far each member's watch has come, and reported the last revision that any has given.
	watched  [3]atomic.Int64
	reported atomic.Int64
	lease    atomic.Int64
}

func startEtcdHunt(r *round) quarry {
	flags := []string{
		"--log-level", "info", "--heartbeat-interval", "60", "--election-timeout", "600",
		"--snapshot-count", fmt.Sprint(20 + r.IntN(200)), "--snapshot-catchup-entries", fmt.Sprint(5 + r.IntN(50)),
		"--compaction-batch-limit", fmt.Sprint(10 + r.IntN(2)*990), "--backend-batch-interval", fmt.Sprint(100+r.IntN(2)*900, "ms"),
	}
	r.note("%v", flags)
	h := &etcdHunt{partition: startPartition(r.T, "current", flags...), round: r}
	h.monitor = h.serve("--endpoints", h.endpoints(), "--state-every", "5s")
	r.servers["assent"] = h.monitor.process
	var watches sync.WaitGroup
	r.Cleanup(watches.Wait)
	for _, m := range h.members {
		h.witnesses, r.servers[m.name] = append(h.witnesses, r.witness(m.name)), m.process
	}
	for i := range h.members {
		watches.Go(func() {
			for ctx := r.Context(); ctx.Err() == nil; watch.Pause(ctx, 100*time.Millisecond) {
				h.watch(ctx, i)
			}
		})
		eventually(r, "a watch", func() bool { return h.watched[i].Load() > 0 })
	}
	return h
}

// etcdKeys is the whole store, by key.
type etcdKeys map[string]*mvccpb.KeyValue

func etcdKeysOf(pairs []*mvccpb.KeyValue) etcdKeys {
	keys := etcdKeys{}
	for _, pair := range pairs {
		keys[string(pair.Key)] = pair
	}
	return keys
}

func (k etcdKeys) digest() []byte {
	hash := fnv.New64a()
	for _, key := range slices.Sorted(maps.Keys(k)) {
		pair := k[key]
		fmt.Fprintln(hash, key, string(pair.Value), pair.CreateRevision, pair.ModRevision, pair.Version, pair.Lease)
	}
	return fmt.Appendf(nil, "%x", hash.Sum64())
}

// watch reports each revision of a member, and the state that it leads to, until the watch is cancelled.
func (h *etcdHunt) watch(ctx context.Context, member int) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, w := h.members[member].client, h.witnesses[member]
	// If it can, it starts where no watch has been yet, so that someone reports each revision.
	last := max(h.reported.Load(), 1)
	stored, err := client.Get(ctx, "", clientv3.WithPrefix(), clientv3.WithSerializable(), clientv3.WithRev(last))
	if err != nil {
		return
	}
	keys := etcdKeysOf(stored.Kvs)
	w.Resume(uint64(last))
	w.State(uint64(last), keys.digest())
	h.watched[member].Store(last)
	for answer := range client.Watch(ctx, "", clientv3.WithPrefix(), clientv3.WithRev(last+1)) {
		for events := answer.Events; len(events) > 0; {
			revision := events[0].Kv.ModRevision
			// Only the expiry of a lease has no put.
			decision := assent.Decision{Slot: uint64(revision), Prev: uint64(last), HasPrev: true, Internal: true}
			for ; len(events) > 0 && events[0].Kv.ModRevision == revision; events = events[1:] {
				if pair := events[0].Kv; events[0].Type == clientv3.EventTypePut {
					keys[string(pair.Key)], decision.Value, decision.Internal = pair, fmt.Appendf(nil, "%s=%s", pair.Key, pair.Value), false
				} else {
					delete(keys, string(pair.Key))
				}
			}
			if revision <= last {
				h.Errorf("the watch of m%d gave revision %d after %d", member, revision, last)
				return
			}
			w.Decide(decision)
			w.State(decision.Slot, keys.digest())
			last = revision
			h.watched[member].Store(last)
			for seen := h.reported.Load(); seen < last && !h.reported.CompareAndSwap(seen, last); {
				seen = h.reported.Load()
			}
		}
	}
}

func (h *etcdHunt) request(ctx context.Context, random *rand.Rand, serial uint64) {
	member := random.IntN(len(h.members))
	client, w := h.members[member].client, h.witnesses[member]
	switch choice := random.IntN(10); {
	case choice < 4:
		options, start := []clientv3.OpOption{clientv3.WithPrefix()}, time.Now()
		if h.round.canary {
			options = append(options, clientv3.WithSerializable())
		}
		if answer, err := client.Get(ctx, "", options...); err == nil {
			w.Read(uint64(answer.Header.Revision), start, time.Now())
			w.State(uint64(answer.Header.Revision), etcdKeysOf(answer.Kvs).digest())
		}
	case choice < 5:
		past := h.past(random)
		if answer, err := client.Get(ctx, "", clientv3.WithPrefix(), clientv3.WithSerializable(), clientv3.WithRev(past)); err == nil {
			w.State(uint64(past), etcdKeysOf(answer.Kvs).digest())
		}
	default:
		h.transact(ctx, random, member, serial)
	}
}

// past is a recent revision, which may have been compacted.
func (h *etcdHunt) past(random *rand.Rand) int64 { return max(h.reported.Load()-random.Int64N(300), 1) }

// transact makes a put. It may come with a delete, or with a condition, a lease or a read of the past that can fail it.
func (h *etcdHunt) transact(ctx context.Context, random *rand.Rand, member int, serial uint64) {
	const keys = 20
	client, w, index := h.members[member].client, h.witnesses[member], random.IntN(keys)
	key, other, value := fmt.Sprint("key", index), fmt.Sprint("key", (index+1)%keys), fmt.Sprint(serial)
	txn, operations, lease := client.Txn(ctx), []clientv3.Op{clientv3.OpPut(key, value)}, h.lease.Load()
	switch random.IntN(6) {
	case 0:
		operations = append(operations, clientv3.OpDelete(other))
	case 1:
		txn = txn.If(clientv3.Compare(clientv3.ModRevision(other), "<", h.reported.Load()-keys))
	case 2:
		operations = append(operations, clientv3.OpGet(other, clientv3.WithRev(h.past(random))))
	case 3:
		// Lease 0 is none, and 1 is one that nobody has granted.
		operations[0] = clientv3.OpPut(key, value, clientv3.WithLease(clientv3.LeaseID(max(lease, 1))))
	}
	write, start := []byte(key+"="+value), time.Now()
	w.Propose(write)
	answer, err := txn.Then(operations...).Commit()
	switch {
	case err == nil && answer.Succeeded:
		w.Ack(uint64(answer.Header.Revision), write, start, time.Now())
	case err == nil:
		w.Read(uint64(answer.Header.Revision), start, time.Now())
		w.Reject(write)
	case errors.Is(err, rpctypes.ErrCompacted), errors.Is(err, rpctypes.ErrFutureRev):
		w.Reject(write)
	case errors.Is(err, rpctypes.ErrLeaseNotFound):
		w.Reject(write)
		if granted, err := client.Grant(ctx, 2); err == nil {
			h.lease.CompareAndSwap(lease, int64(granted.ID))
		}
	}
}

// victim is the leader half of the time.
func (h *etcdHunt) victim() int {
	chosen := h.round.IntN(len(h.members))
	if h.round.IntN(2) == 0 {
		for i, m := range h.members {
			if id, leader := h.id(m); id == leader {
				chosen = i
			}
		}
	}
	h.round.note("  of m%d", chosen)
	return chosen
}

// compactAt may fail, as when there is no leader or nothing new.
func (h *etcdHunt) compactAt(member int) {
	ctx, cancel := context.WithTimeout(h.Context(), time.Second)
	defer cancel()
	_, _ = h.members[member%len(h.members)].client.Compact(ctx, max(h.reported.Load()-h.round.Int64N(2)*50, 1))
}

// outage passes the time while a member is away. Now and then the others compact meanwhile.
func (h *etcdHunt) outage(member int) {
	if h.round.linger(3 * time.Second); h.round.IntN(3) == 0 {
		h.compactAt(member + 1)
	}
}

func (h *etcdHunt) kill(members ...int) {
	for _, i := range members {
		h.members[i].signal(syscall.SIGKILL)
	}
	h.outage(members[0])
	for _, i := range members {
		h.members[i].end(0)
		h.launch(h.members[i], "existing")
	}
	for _, i := range members {
		h.await(h.members[i])
	}
}

// replace removes a member, wipes it, and takes it back as a learner and then as a voter.
func (h *etcdHunt) replace(member int) {
	m, stays := h.members[member], h.members[(member+1)%len(h.members)]
	// An attempt that timed out may have worked all the same.
	change := func(what string, done error, request func(context.Context) error) {
		h.retry(what, func(ctx context.Context) error {
			if err := request(ctx); !errors.Is(err, done) && err != nil {
				watch.Pause(ctx, 200*time.Millisecond)
				return err
			}
			return nil
		})
	}
	id, _ := h.id(m)
	change("a removal", rpctypes.ErrMemberNotFound, func(ctx context.Context) error { _, err := stays.client.MemberRemove(ctx, id); return err })
	m.end(syscall.SIGKILL)
	check(h, os.RemoveAll(m.dir))
	change("an addition", rpctypes.ErrPeerURLExist, func(ctx context.Context) error {
		_, err := stays.client.MemberAddAsLearner(ctx, []string{m.peerURL})
		return err
	})
	h.await(stays)
	h.await(h.members[(member+2)%len(h.members)])
	h.launch(m, "existing")
	m.client.ActiveConnection().ResetConnectBackoff()
	id, _ = h.id(m)
	change("a promotion", rpctypes.ErrMemberNotLearner, func(ctx context.Context) error { _, err := stays.client.MemberPromote(ctx, id); return err })
	h.await(m)
}

func (h *etcdHunt) faults() map[string]func() {
	cut := func(member int, from ...int) { h.cutOff(member, from...); h.outage(member); h.apart.Store(nil) }
	return map[string]func(){
		"kill":             func() { h.kill(h.victim()) },
		"kill-all":         func() { h.kill(0, 1, 2) },
		"compact-and-kill": func() { i := h.victim(); h.compactAt(i); h.kill(i) },
		"pause": func() {
			i := h.victim()
			h.members[i].signal(syscall.SIGSTOP)
			h.outage(i)
			h.members[i].signal(syscall.SIGCONT)
		},
		"partition":  func() { i := h.victim(); cut(i, (i+1)%3, (i+2)%3) },
		"cut-a-link": func() { i := h.victim(); cut(i, (i+1)%3) },
		"transfer":   func() { h.lead(h.members[h.round.IntN(3)]) },
		"defragment": func() {
			m := h.members[h.victim()]
			h.retry("defragmentation", func(ctx context.Context) error { _, err := m.client.Defragment(ctx, m.clientURL); return err })
		},
		"membership": func() { h.replace(h.victim()) },
	}
}

func (h *etcdHunt) settle() {
	var last int64
	h.retry("a last write", func(ctx context.Context) error {
		value := fmt.Sprint(h.round.Uint64())
		h.witnesses[0].Propose([]byte("last=" + value))
		answer, err := h.members[0].client.Put(ctx, "last", value)
		if err == nil {
			last = answer.Header.Revision
		}
		return err
	})
	for i := range h.members {
		eventually(h, "the watches to catch up", func() bool { return h.watched[i].Load() >= last })
	}
	h.monitor.untilCertified(uint64(last))
}
