//go:build etcd

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/spec"
)

var soakRevisions = flag.Int64("revisions", 100_000, "how many revisions the soak runs through")

// soak is a cluster under load. Clients go through the first member, which is left in peace.
type soak struct {
	*etcdCluster
	revision atomic.Int64
	// cars has each member's sidecar.
	cars []*sidecarProcess
	// overtaken counts the revisions that were compacted while only two members were up, before both had been read.
	overtaken int64
}

// read is how far a member's sidecar has come.
func (s *soak) read(m *etcdMember) (revision int64) {
	car := s.cars[slices.Index(s.members, m)]
	car.until("its place in the tree", func(status spec.Status) bool {
		for _, member := range status.Tree {
			if member.ID == car.id && member.Decided != nil {
				revision = int64(*member.Decided)
			}
		}
		return revision > 0
	})
	return revision
}

func (s *soak) write(ctx context.Context, random *rand.Rand) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	client, key := s.members[0].client, fmt.Sprint("key/", random.IntN(3000))
	operations := []clientv3.Op{clientv3.OpPut(key, fmt.Sprint(random.Uint64()))}
	switch choice := random.IntN(100); {
	case choice == 0:
		lease, err := client.Grant(ctx, 2)
		if err != nil {
			return err
		}
		operations = []clientv3.Op{clientv3.OpPut(fmt.Sprint("leased/", lease.ID), "", clientv3.WithLease(lease.ID))}
	case choice < 20:
		operations = append(operations, clientv3.OpPut(key+"/b", ""), clientv3.OpDelete(key+"0", clientv3.WithPrefix()))
	}
	answer, err := client.Txn(ctx).Then(operations...).Commit()
	if err == nil && answer.Header.Revision > s.revision.Load() {
		s.revision.Store(answer.Header.Revision)
	}
	return err
}

func (s *soak) advance(revisions int64) {
	goal := s.revision.Load() + revisions
	eventually(s, "the load to go on", func() bool { return s.revision.Load() >= goal })
}

func (s *soak) id(m *etcdMember) (id, leader uint64) {
	s.retry("a leader", func(ctx context.Context) error {
		status, err := m.client.Status(ctx, m.clientURL)
		if err != nil || status.Leader == 0 {
			return errors.Join(err, errors.New("there is none"))
		}
		id, leader = status.Header.MemberId, status.Leader
		return nil
	})
	return id, leader
}

func (s *soak) lead(m *etcdMember) {
	s.retry("a change of leader", func(ctx context.Context) error {
		for _, other := range s.members {
			if id, leader := s.id(other); id == leader && other != m {
				target, _ := s.id(m)
				_, err := other.client.MoveLeader(ctx, target)
				return err
			}
		}
		return nil
	})
}

func (s *soak) upsets(m *etcdMember) []func() {
	first := s.members[0].client
	compact := func(behind int64) (through int64) {
		s.retry("a compaction", func(ctx context.Context) error {
			through = s.revision.Load() - behind
			_, err := first.Compact(ctx, through)
			return err
		})
		return through
	}
	return []func(){
		func() { s.lead(m); s.restart(m, syscall.SIGKILL, func() { s.advance(100) }) },
		func() { compact(200) },
		func() {
			s.retry("defragmentation", func(ctx context.Context) error { _, err := m.client.Defragment(ctx, m.clientURL); return err })
		},
		// The leader keeps 5,000 entries, so this member needs a snapshot.
		func() {
			s.lead(s.members[0])
			s.restart(m, syscall.SIGTERM, func() {
				s.advance(6500)
				read := min(s.read(s.members[0]), s.read(s.members[3-slices.Index(s.members, m)]))
				s.overtaken += max(compact(0)-read, 0)
			})
		},
		func() {
			id, _ := s.id(m)
			s.retry("a removal", func(ctx context.Context) error { _, err := first.MemberRemove(ctx, id); return err })
			s.restart(m, syscall.SIGKILL, func() {
				check(s, os.RemoveAll(m.dir))
				s.retry("an addition", func(ctx context.Context) error { _, err := first.MemberAdd(ctx, []string{m.peerURL}); return err })
			})
		},
	}
}

// comparedRevisions reads the sidecars' journals, and counts the revisions that several hold.
func comparedRevisions(t *testing.T, cars []*sidecarProcess) (compared int64) {
	holders := map[uint64]int{}
	for _, car := range cars {
		car.end(syscall.SIGTERM)
		opened, contents, err := journal.Open(journal.Config{Dir: car.dir, Identity: journal.Identity{ID: car.id}, Logger: slog.New(slog.DiscardHandler)})
		check(t, err)
		for slot := range contents.Facts.Log.Within(slots.All) {
			if holders[slot]++; holders[slot] == 2 {
				compared++
			}
		}
		check(t, opened.Close())
	}
	return compared
}

// Sidecars watch from the start, and "assent etcd" joins a cluster that is already running.
func TestEtcdSoak(t *testing.T) {
	onEveryServer(t, func(t *testing.T, server string) {
		s := &soak{etcdCluster: startEtcd(t, server, 3, nil, "--snapshot-count", "1000", "--strict-reconfig-check=false")}
		cars := s.startSidecars("--state-every", "5s")
		s.cars = cars
		cars[0].untilCertified(uint64(s.put("first", "")))
		ctx, stop := context.WithCancel(t.Context())
		var clients sync.WaitGroup
		defer clients.Wait()
		defer stop()
		for client := range uint64(40) {
			clients.Go(func() {
				for random := rand.New(rand.NewPCG(client, 0)); ctx.Err() == nil; {
					if s.write(ctx, random) != nil {
						time.Sleep(50 * time.Millisecond)
					}
				}
			})
		}
		s.advance(2000)
		follower := newProcess(t, "assent", "etcd", "--json", "--state-every", "3s", "--endpoints", s.endpoints())
		follower.launch()
		turn := 0
		for ; turn < 5 || s.revision.Load() < *soakRevisions; turn++ {
			// One member is away at a time. A revision that only one sidecar reads cannot be compared.
			m := s.members[1+turn%2]
			s.upsets(m)[turn%5]()
			back := s.revision.Load()
			eventually(t, "the member to be read again", func() bool { return s.read(m) > back })
			s.advance(500)
		}
		stop()
		clients.Wait()
		s.retry("the leases to expire", func(ctx context.Context) error {
			if left, err := s.members[0].client.Get(ctx, "leased/", clientv3.WithPrefix(), clientv3.WithCountOnly()); err != nil || left.Count > 0 {
				return errors.Join(err, errors.New("some are left"))
			}
			return nil
		})
		last := s.put("last", "")
		for _, car := range cars {
			car.untilCertified(uint64(last))
		}
		s.audit(exitCertified)
		eventually(t, "the follower's certificate", func() bool {
			return strings.Contains(follower.output.String(), fmt.Sprint("certified through revision ", last)) || strings.Contains(follower.output.String(), `"verdict"`)
		})
		if code := follower.end(syscall.SIGINT); code != exitCertified {
			t.Errorf("the follower ended with %d", code)
		}
		scans, compared := cars[0].until("a status", func(spec.Status) bool { return true }).Counters.States, comparedRevisions(t, cars)
		t.Logf("%d upsets; %d of %d revisions compared, up to %d overtaken by a compaction, and the stored keys scanned %d times", turn, compared, last-1, s.overtaken, scans)
		if compared*100 < (last-s.overtaken)*99 || scans == 0 {
			t.Error("too little was compared")
		}
	})
}
