package dbfile_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"
)

func TestPathsThatLeadToNoDatabase(t *testing.T) {
	directory := t.TempDir()
	pipe := filepath.Join(directory, "pipe")
	check(t, syscall.Mkfifo(pipe, 0o600))
	refused(t, filepath.Join(directory, "missing"), "no such file")
	refused(t, directory, "a directory with no etcd database")
	refused(t, pipe, "a pipe")
	refused(t, os.DevNull, "a device")
}

func TestNoPermission(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may read everything")
	}
	database := build(t, furnish)
	for _, barred := range []string{database, filepath.Dir(database)} {
		check(t, os.Chmod(barred, 0))
		refused(t, dataDirectory(database), "permission denied")
		check(t, os.Chmod(barred, 0o700))
	}
}

func TestALockedDatabase(t *testing.T) {
	path := build(t, furnish)
	db, err := bbolt.Open(path, 0o600, nil)
	check(t, err)
	start := time.Now()
	refused(t, path, "locked by a running etcd: stop the member, or take a snapshot")
	if took := time.Since(start); took > time.Second {
		t.Errorf("the refusal took %v", took)
	}
	check(t, db.Close())
}

func TestAFailedOpenLeavesNoLock(t *testing.T) {
	path := build(t, furnish)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := dbfile.Open(ctx, path); !errors.Is(err, context.Canceled) {
		t.Fatalf("got the error %v from a cancelled Open", err)
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second})
	check(t, err)
	check(t, db.Close())
}

func TestFilesOfOtherKinds(t *testing.T) {
	database := load(t, build(t, furnish))
	var zipped, archived bytes.Buffer
	zipper, archiver := gzip.NewWriter(&zipped), tar.NewWriter(&archived)
	check(t, archiver.WriteHeader(&tar.Header{Name: "db", Size: int64(len(database))}))
	_, zipErr := zipper.Write(database)
	_, archiveErr := archiver.Write(database)
	check(t, errors.Join(zipErr, archiveErr, zipper.Close(), archiver.Close()))

	refused(t, save(t, nil), "empty")
	refused(t, save(t, zipped.Bytes()), "not a bolt database but a gzip file")
	refused(t, save(t, archived.Bytes()), "not a bolt database but a tar archive")
	refused(t, save(t, []byte("Error: context deadline exceeded\n")), "not a bolt database but text")
	refused(t, save(t, make([]byte, 1<<16)), "not a bolt database")
	refused(t, edit(t, filepath.Join(t.TempDir(), "raft.db"), func(s store) { s.set("logs", "1", "entry") }), "not etcd's")
}

func TestAFileCutShort(t *testing.T) {
	snapshot := asSnapshot(load(t, build(t, furnish)))
	pages := len(snapshot) - 32
	for _, size := range []int{40, 100, pageSize, 2 * pageSize, 5*pageSize + 32, pages - pageSize, pages - 1, pages + 31} {
		refused(t, save(t, snapshot[:size]), "cut short")
	}
}

func TestASnapshotsChecksum(t *testing.T) {
	snapshot := asSnapshot(load(t, build(t, furnish)))
	check(t, readAll(open(t, save(t, snapshot))))
	for _, offset := range []int{bytes.Index(snapshot, []byte("value of 23")), len(snapshot) - 1} {
		changed := slices.Clone(snapshot)
		changed[offset] ^= 1
		refused(t, save(t, changed), "does not match the SHA-256")
	}
}

// A crash can tear either header page, and then etcd uses the other.
func TestTornHeaderPages(t *testing.T) {
	path := build(t, furnish)
	database := load(t, edit(t, path, func(s store) { s.delete(43, 0, "key8") }))
	tear := func(pages ...int) string {
		torn := slices.Clone(database)
		for _, page := range pages {
			torn[page*pageSize+40] ^= 1
		}
		return save(t, torn)
	}
	same(t, "the heads", []int64{open(t, tear(0)).Revision, open(t, tear(1)).Revision}, []int64{43, 42})
	refused(t, tear(0, 1), "neither of its two header pages")
}

func TestDamagedPages(t *testing.T) {
	path := build(t, furnish)
	var branch uint64
	database := load(t, path)
	edit(t, path, func(s store) { branch = uint64(s.bucket("key").Root()) })
	native := binary.NativeEndian
	const firstChild, secondChild = 16 + 8, 32 + 8
	for name, c := range map[string]struct {
		damage func(branch, leaf []byte)
		cause  string
	}{
		"a cycle":             {func(b, _ []byte) { native.PutUint64(b[firstChild:], branch) }, "referred to twice"},
		"a shared child":      {func(b, _ []byte) { copy(b[secondChild:][:8], b[firstChild:]) }, "referred to twice"},
		"a child too far":     {func(b, _ []byte) { native.PutUint64(b[firstChild:], 1<<40) }, "not among the file's data pages"},
		"a childless branch":  {func(b, _ []byte) { native.PutUint16(b[10:], 0) }, "no children"},
		"a page of zeros":     {func(_, l []byte) { clear(l) }, "invalid header"},
		"an endless overflow": {func(_, l []byte) { native.PutUint32(l[12:], 1<<31) }, "invalid header"},
		"too many records":    {func(_, l []byte) { native.PutUint16(l[10:], 60000) }, "more in it than fits"},
		"a record too few":    {func(_, l []byte) { native.PutUint16(l[10:], native.Uint16(l[10:])-1) }, "out of place"},
		"an endless value":    {func(_, l []byte) { native.PutUint32(l[16+12:], 1<<30) }, "out of place"},
		"a misfiled record":   {func(_, l []byte) { copy(l, bytes.Replace(l, []byte(filed(3, 0)), []byte(filed(39, 0)), 1)) }, "out of order"},
	} {
		t.Run(name, func(t *testing.T) {
			damaged := slices.Clone(database)
			page := func(id uint64) []byte { return damaged[id*pageSize:][:pageSize] }
			c.damage(page(branch), page(native.Uint64(page(branch)[firstChild:])))
			refused(t, save(t, damaged), c.cause)
		})
	}
}

func TestDamagedRecords(t *testing.T) {
	for _, c := range []struct{ bucket, key, value, cause string }{
		{"key", "short", "", "not a revision"},
		{"key", filed(9, 0) + "x", "", "not a revision"},
		{"key", filed(-9, 0), "", "not a revision"},
		{"key", filed(9, 0), "\x0a\x7f", "revision 9 cannot be decoded"},
		{"key", filed(9, 0), "", "revision 9 cannot be decoded"},
		{"key", filed(9, 0), encode(t, created("a", "", 8)), "claims to be of revision 8"},
		{"meta", "consistent_index", "odd", "consistent_index is not a number"},
		{"meta", "scheduledCompactRev", "odd", "scheduledCompactRev is not a revision"},
		{"members", "a1", "{", `bucket "members"`},
		{"alarm", "\xff", "", `bucket "alarm"`},
		{"lease", word(9), "\x08\x07", `bucket "lease"`},
		{"auth", "authRevision", "odd", "authRevision is not a number"},
		{"authUsers", "ann", "\xff", `bucket "authUsers"`},
		{"authRoles", "idle", "", `bucket "authRoles"`},
	} {
		path := build(t, func(s store) { furnish(s); s.set(c.bucket, c.key, c.value) })
		failed(t, openAndRead(t, path), path, c.cause)
	}
}
