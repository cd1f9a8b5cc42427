package dbfile_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/authpb"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"
	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
)

// pageSize is small, so that a small database has branches and overflows.
const pageSize = 1024

// A store writes records as etcd does.
type store struct {
	testing.TB
	tx *bbolt.Tx
}

// edit changes or creates a bolt file.
func edit(t testing.TB, path string, change func(store)) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{PageSize: pageSize, NoSync: true, NoGrowSync: true, NoFreelistSync: true})
	check(t, err)
	check(t, db.Update(func(tx *bbolt.Tx) error { change(store{t, tx}); return nil }))
	check(t, db.Close())
	return path
}

// build makes an etcd database in a data directory of its own.
func build(t testing.TB, fill func(store)) string {
	t.Helper()
	return edit(t, filepath.Join(t.TempDir(), "member", "snap", "db"), func(s store) {
		s.bucket("key")
		s.bucket("meta")
		fill(s)
	})
}

func dataDirectory(database string) string { return filepath.Dir(filepath.Dir(filepath.Dir(database))) }

func (s store) bucket(name string) *bbolt.Bucket {
	b, err := s.tx.CreateBucketIfNotExists([]byte(name))
	check(s, err)
	return b
}

func (s store) set(bucket, key, value string) {
	check(s, s.bucket(bucket).Put([]byte(key), []byte(value)))
}

func (s store) put(change int64, pair *mvccpb.KeyValue) {
	s.set("key", filed(pair.GetModRevision(), change), encode(s, pair))
}

func (s store) delete(revision, change int64, key string) {
	s.set("key", filed(revision, change)+"t", encode(s, &mvccpb.KeyValue{Key: []byte(key)}))
}

func (s store) lease(id int64) {
	s.set("lease", word(id), string(protowire.AppendVarint([]byte{1 << 3}, uint64(id)))+"\x10\x3c")
}

func word(n int64) string                 { return string(binary.BigEndian.AppendUint64(nil, uint64(n))) }
func filed(revision, change int64) string { return word(revision) + "_" + word(change) }

func encode(t testing.TB, message proto.Message) string {
	encoded, err := proto.Marshal(message)
	check(t, err)
	return string(encoded)
}

// created is the first version of a key.
func created(key, value string, revision int64) *mvccpb.KeyValue {
	return &mvccpb.KeyValue{Key: []byte(key), Value: []byte(value), CreateRevision: revision, ModRevision: revision, Version: 1}
}

var readApp = &authpb.Permission{PermType: authpb.Permission_READ, Key: []byte("app/"), RangeEnd: []byte("app0")}

// furnish puts something into every bucket, and enough history for a branch page.
func furnish(s store) {
	for revision := int64(2); revision <= 40; revision++ {
		s.put(0, created(fmt.Sprint("key", revision), fmt.Sprint("value of ", revision), revision))
	}
	s.put(0, created("large", strings.Repeat("x", 2*pageSize), 41))
	s.delete(42, 0, "key7")
	s.set("meta", "consistent_index", word(57))
	s.set("meta", "term", word(3))
	s.set("meta", "finishedCompactRev", filed(5, 0))
	s.set("cluster", "clusterVersion", "3.5.0")
	s.set("members", "a1", `{"id":161,"peerURLs":["http://127.0.0.1:2380"],"name":"first"}`)
	s.set("members", "ffffffffffffffff", `{"id":18446744073709551615}`)
	s.set("alarm", encode(s, &pb.AlarmMember{MemberID: 0xa1, Alarm: pb.AlarmType_NOSPACE}), "")
	s.lease(9)
	s.lease(-4)
	s.set("auth", "authRevision", word(6))
	s.set("authUsers", "ann", encode(s, &authpb.User{Name: []byte("ann"), Password: []byte("hash"), Roles: []string{"reader", "idle"}}))
	s.set("authRoles", "idle", encode(s, &authpb.Role{Name: []byte("idle")}))
	s.set("authRoles", "reader", encode(s, &authpb.Role{Name: []byte("reader"), KeyPermission: []*authpb.Permission{readApp}}))
}

// asSnapshot appends the checksum.
func asSnapshot(database []byte) []byte {
	sum := sha256.Sum256(database)
	return append(database[:len(database):len(database)], sum[:]...)
}

func load(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

func save(t testing.TB, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.db")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

func open(t testing.TB, path string) *dbfile.File {
	t.Helper()
	f, err := dbfile.Open(t.Context(), path)
	check(t, err)
	t.Cleanup(func() { check(t, f.Close()) })
	return f
}

// refused demands an error that names the path and the cause.
func refused(t testing.TB, path, cause string) {
	t.Helper()
	f, err := dbfile.Open(t.Context(), path)
	if err == nil {
		check(t, f.Close())
	}
	failed(t, err, path, cause)
}

func failed(t testing.TB, err error, path, cause string) {
	t.Helper()
	if rest, named := strings.CutPrefix(fmt.Sprint(err), path); !named || !strings.Contains(rest, cause) {
		t.Errorf("got the error %v; want one that names %s and says %q", err, path, cause)
	}
}

func all[T proto.Message](t testing.TB, sequence iter.Seq2[T, error]) (items []T) {
	t.Helper()
	for item, err := range sequence {
		check(t, err)
		items = append(items, item)
	}
	return items
}

func firstError[T proto.Message](sequence iter.Seq2[T, error]) error {
	for _, err := range sequence {
		if err != nil {
			return err
		}
	}
	return nil
}

type (
	pairs       = []*mvccpb.KeyValue
	events      = []*mvccpb.Event
	permissions = map[string][]*authpb.Permission
)

type answer interface {
	pairs | events | permissions | *mvccpb.KeyValue | etcdfile.Info | []int64 | []uint64 | []string |
		map[string][]string | map[string]string | map[uint64]string
}

func same[T answer](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), cmp.Comparer(bytes.Equal), cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
