//go:build etcd

package dbfile_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"
)

func TestEtcdFilesAnswerAsTheServerDid(t *testing.T) {
	for name, program := range map[string]string{"debian": "etcd", "current": os.Getenv("ETCD_CURRENT")} {
		t.Run(name, func(t *testing.T) {
			s := startServer(t, program)
			random := rand.New(rand.NewPCG(1, 2))
			s.write(random, 150)
			compaction := s.compactAtADeletion()
			s.write(random, 150)
			s.addUsers()
			s.raiseAlarm()
			want := s.answers(compaction)

			snapshot := open(t, s.snapshot())
			want.compare(t, snapshot)
			refused(t, s.directory, "locked by a running etcd")

			s.stop()
			before := inventory(t, s.directory)
			stopped := open(t, s.directory)
			want.compare(t, stopped)
			same(t, "the IDs", []uint64{stopped.MemberID, stopped.ClusterID}, []uint64{want.status.Header.MemberId, want.status.Header.ClusterId})
			same(t, "the directory", inventory(t, s.directory), before)
		})
	}
}

// A server is a cluster of one, on loopback.
type server struct {
	*testing.T
	ctx       context.Context
	client    *clientv3.Client
	directory string
	stop      func()
	leases    []clientv3.LeaseID
}

func startServer(t *testing.T, program string) *server {
	if _, err := exec.LookPath(program); err != nil {
		t.Fatalf("%v: install the package etcd-server, and run this through make", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	s := &server{T: t, ctx: ctx, directory: filepath.Join(t.TempDir(), "data")}
	clients, peers := freeURL(t), freeURL(t)
	command := exec.Command(program, "--name", "only", "--data-dir", s.directory, "--logger", "zap", "--log-level", "error",
		"--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "only="+peers)
	command.Env, command.Stderr = []string{}, t.Output() // etcd takes flags from ETCD_ variables.
	check(t, command.Start())
	s.stop = sync.OnceFunc(func() {
		_ = command.Process.Signal(syscall.SIGTERM)
		_ = command.Wait() // etcd ends by that signal.
	})
	t.Cleanup(s.stop)
	var err error
	s.client, err = clientv3.New(clientv3.Config{Endpoints: []string{clients}, Logger: zap.NewNop()})
	check(t, err)
	t.Cleanup(func() { _ = s.client.Close() })
	_, err = s.client.Get(ctx, "ready")
	check(t, err)
	return s
}

func freeURL(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return "http://" + listener.Addr().String()
}

const keyCount = 30

func keyName(i int) string { return fmt.Sprintf("k\xff%02d", i%keyCount) }

func (s *server) write(random *rand.Rand, requests int) {
	for range requests {
		check(s, s.request(random))
	}
}

func (s *server) request(random *rand.Rand) (err error) {
	i := random.IntN(keyCount)
	key, value := keyName(i), strings.Repeat(fmt.Sprint(random.Int()), []int{0, 1, 1, 500}[random.IntN(4)])
	switch choice := random.IntN(20); {
	case choice < 2:
		_, err = s.client.Delete(s.ctx, key)
	case choice < 3:
		_, err = s.client.Delete(s.ctx, key, clientv3.WithRange(keyName(i+4)))
	case choice < 7:
		_, err = s.client.Txn(s.ctx).Then(clientv3.OpPut(keyName(i+2), value), clientv3.OpDelete(keyName(i+1)), clientv3.OpPut(key, value)).Commit()
	case choice < 9:
		lease, err := s.client.Grant(s.ctx, 3600)
		check(s, err)
		s.leases = append(s.leases, lease.ID)
	case choice < 10 && len(s.leases) > 0:
		_, err = s.client.Revoke(s.ctx, s.leases[0])
		s.leases = s.leases[1:]
	case choice < 14 && len(s.leases) > 0:
		_, err = s.client.Put(s.ctx, key, value, clientv3.WithLease(s.leases[random.IntN(len(s.leases))]))
	default:
		_, err = s.client.Put(s.ctx, key, value)
	}
	return err
}

// compactAtADeletion picks the case in which releases differ: newer ones keep the tombstone.
func (s *server) compactAtADeletion() int64 {
	_, err := s.client.Put(s.ctx, keyName(0), "doomed")
	check(s, err)
	deleted, err := s.client.Delete(s.ctx, keyName(0))
	check(s, err)
	_, err = s.client.Compact(s.ctx, deleted.Header.Revision, clientv3.WithCompactPhysical())
	check(s, err)
	return deleted.Header.Revision
}

// authRevision is where addUsers leaves it: at 1 for a new store, and one more for
// each request. etcd 3.4 cannot be asked.
const authRevision = 1 + 2*4 + 2

func (s *server) addUsers() {
	for _, role := range []string{"writer", "reader"} {
		_, err := s.client.RoleAdd(s.ctx, role)
		check(s, err)
		_, err = s.client.RoleGrantPermission(s.ctx, role, "z", "", clientv3.PermissionType(clientv3.PermReadWrite))
		check(s, err)
		_, err = s.client.RoleGrantPermission(s.ctx, role, role, "y", clientv3.PermissionType(clientv3.PermRead))
		check(s, err)
		_, err = s.client.UserAdd(s.ctx, "a "+role, "password")
		check(s, err)
	}
	for _, role := range []string{"writer", "reader"} {
		_, err := s.client.UserGrantRole(s.ctx, "a writer", role)
		check(s, err)
	}
}

func (s *server) raiseAlarm() {
	_, err := pb.NewMaintenanceClient(s.client.ActiveConnection()).Alarm(s.ctx,
		&pb.AlarmRequest{Action: pb.AlarmRequest_ACTIVATE, MemberID: 0xa1, Alarm: pb.AlarmType_NOSPACE})
	check(s, err)
}

func (s *server) snapshot() string {
	stream, err := s.client.Snapshot(s.ctx)
	check(s, err)
	content, err := io.ReadAll(stream)
	check(s, err)
	check(s, stream.Close())
	return save(s, content)
}

// answers are what a server said that it holds.
type answers struct {
	status           *clientv3.StatusResponse
	lastAuthChange   uint64 // the entry before the alarm
	compaction, head int64
	pairs            map[int64]pairs
	events           events
	leases           []int64
	users            map[string][]string
	roles            permissions
}

func (s *server) answers(compaction int64) answers {
	status, err := s.client.Status(s.ctx, s.client.Endpoints()[0])
	check(s, err)
	a := answers{lastAuthChange: status.RaftAppliedIndex - 1, compaction: compaction, head: status.Header.Revision, pairs: map[int64]pairs{}}
	for revision := compaction; revision <= a.head; revision++ {
		answer, err := s.client.Get(s.ctx, "", clientv3.WithPrefix(), clientv3.WithRev(revision))
		check(s, err)
		a.pairs[revision] = answer.Kvs
	}
	a.events = s.watch(compaction+1, a.head)
	leases, err := s.client.Leases(s.ctx)
	check(s, err)
	for _, lease := range leases.Leases {
		a.leases = append(a.leases, int64(lease.ID))
	}
	slices.Sort(a.leases)
	a.users, a.roles = s.auth()
	// Questions about auth go through the log.
	a.status, err = s.client.Status(s.ctx, s.client.Endpoints()[0])
	check(s, err)
	return a
}

func (s *server) watch(from, through int64) (seen events) {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	for answer := range s.client.Watch(ctx, "", clientv3.WithPrefix(), clientv3.WithRev(from)) {
		check(s, answer.Err())
		for _, event := range answer.Events {
			seen = append(seen, &mvccpb.Event{Type: event.Type, Kv: event.Kv})
		}
		if len(seen) > 0 && seen[len(seen)-1].GetKv().GetModRevision() == through {
			break
		}
	}
	return seen
}

func (s *server) auth() (map[string][]string, permissions) {
	users, roles := map[string][]string{}, permissions{}
	userList, err := s.client.UserList(s.ctx)
	check(s, err)
	for _, name := range userList.Users {
		user, err := s.client.UserGet(s.ctx, name)
		check(s, err)
		users[name] = user.Roles
	}
	roleList, err := s.client.RoleList(s.ctx)
	check(s, err)
	for _, name := range roleList.Roles {
		role, err := s.client.RoleGet(s.ctx, name)
		check(s, err)
		roles[name] = role.Perm
	}
	return users, roles
}

func (a answers) compare(t *testing.T, f *dbfile.File) {
	t.Logf("%s: version %s, revisions %d to %d, index %d of %d, term %d", f.Path, f.Version, f.Compaction, f.Revision, f.Applied, a.status.RaftAppliedIndex, f.Term)
	same(t, "compaction and head", []int64{f.Compaction, f.Revision}, []int64{a.compaction, a.head})
	same(t, "members", f.Members, map[uint64]string{a.status.Header.MemberId: "only"})
	same(t, "alarms", f.Alarms, []string{"NOSPACE on member a1"})
	same(t, "the version", []string{f.Version}, []string{a.status.Version[:len("3.x")] + ".0"})
	index := []uint64{a.status.RaftAppliedIndex, a.status.RaftTerm}
	if f.Version == "3.4.0" {
		index = []uint64{a.lastAuthChange, 0} // It stores no index for the later entries, and no term.
	}
	same(t, "index and term", []uint64{f.Applied, f.Term}, index)

	for revision, want := range a.pairs {
		same(t, fmt.Sprint("pairs at ", revision), all(t, f.Pairs(revision)), want)
		same(t, fmt.Sprint("single keys at ", revision), getEach(t, f, revision), want)
	}
	same(t, "events", all(t, f.Events(a.compaction+1, a.head)), a.events)
	leases, err := f.Leases()
	check(t, err)
	same(t, "leases", leases, a.leases)
	users, roles, revision, err := f.Auth()
	check(t, err)
	same(t, "users", users, a.users)
	same(t, "roles", roles, a.roles)
	same(t, "the auth revision", []uint64{revision}, []uint64{authRevision})
}

func getEach(t *testing.T, f *dbfile.File, revision int64) (found pairs) {
	for i := range keyCount {
		pair, err := f.Get([]byte(keyName(i)), revision)
		check(t, err)
		if pair != nil {
			found = append(found, pair)
		}
	}
	return found
}
