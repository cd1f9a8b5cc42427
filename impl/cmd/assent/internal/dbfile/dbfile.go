// Package dbfile reads the database of etcd 3.4 to 3.7 without a server: from
// a snapshot, from a member's member/snap/db, or from its data directory. It
// changes and creates nothing.
//
// The database is a bolt file. Its bucket "key" is the store's history: one
// record for each put or deletion, filed under the revision that made it. Open
// reads that bucket once and remembers where each key's records are. Values
// stay in the file until somebody asks for them.
//
// The file may be damaged, and bbolt trusts what it reads. So Open works from
// the outside in, and each step makes the next one safe:
//
//	locate.go   the path leads to a regular file
//	header.go   it is a bolt file, none of it is missing, and its checksum holds
//	pages.go    its pages form a tree, in key order
//	meta.go     it is etcd's
//	index.go    every record of the history can be decoded
//
// Only a snapshot has a checksum. A member's file with a changed value passes
// every step, and it takes a comparison with another member to notice.
//
// The write-ahead log is not replayed, so the file of a member that was killed
// may lack the last writes that it acknowledged.
package dbfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
)

// lockPatience is short because etcd keeps its lock for as long as it runs.
const lockPatience = 200 * time.Millisecond

var errLocked = errors.New("locked by a running etcd: stop the member, or take a snapshot with `etcdctl snapshot save`")

// A File is an open database. Its methods may be called concurrently, and what
// they return stays valid after Close. Each error names the path.
type File struct {
	etcdfile.Info

	index index

	mutex sync.RWMutex // keeps Close from unmapping the file during a read
	db    *bbolt.DB
	tx    *bbolt.Tx // nil once closed
}

// Open opens a snapshot, a member's database, or a stopped member's data
// directory or its subdirectory member or member/snap. It reads the whole file,
// unless ctx ends first. A member cannot start while its database is open here.
func Open(ctx context.Context, path string) (*File, error) {
	database, err := locate(path)
	if err != nil {
		return nil, named(path, err)
	}
	f := &File{Info: etcdfile.Info{Path: database}}
	if err := guarded(func() error { return f.load(ctx) }); err != nil {
		return nil, errors.Join(named(database, err), f.Close())
	}
	f.MemberID, f.ClusterID = identity(database)
	return f, nil
}

func (f *File) load(ctx context.Context) error {
	file, err := f.lock()
	if err != nil {
		return err
	}
	header, err := readHeader(file)
	if err != nil {
		return err
	}
	f.Bytes = header.fileSize
	if err := readThrough(ctx, file, header); err != nil {
		return err
	}
	if err := checkPages(ctx, file, header); err != nil {
		return err
	}
	if f.tx, err = f.db.Begin(false); err != nil {
		return err
	}
	if err := f.readMeta(); err != nil {
		return err
	}
	return f.readHistory(ctx)
}

// lock hands the file to bbolt, which takes a shared lock and closes the file
// when it is done. Until then, a running member may still write to it.
func (f *File) lock() (*os.File, error) {
	file, err := openRegular(f.Path)
	if err != nil {
		return nil, err
	}
	// bbolt would try to initialize an empty file, and calls most others "invalid".
	if _, err := readHeader(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	f.db, err = bbolt.Open(f.Path, 0, &bbolt.Options{
		ReadOnly: true,
		Timeout:  lockPatience,
		OpenFile: func(string, int, fs.FileMode) (*os.File, error) { return file, nil },
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, errLocked
	}
	return file, err
}

// About says what the file holds.
func (f *File) About() etcdfile.Info { return f.Info }

// Close releases the file and its lock. Reads fail from then on.
func (f *File) Close() error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	var err error
	if f.tx != nil {
		err = f.tx.Rollback()
	}
	if f.db != nil {
		err = errors.Join(err, f.db.Close())
	}
	f.db, f.tx = nil, nil
	return named(f.Path, err)
}

// read runs one step that touches the mapped file. An iterator yields between
// steps, so that its caller may call Close and keeps its own panics.
func (f *File) read(step func() error) error {
	f.mutex.RLock()
	defer f.mutex.RUnlock()
	if f.tx == nil {
		return named(f.Path, fs.ErrClosed)
	}
	return named(f.Path, guarded(step))
}

// guarded turns bbolt's panics into errors, and memory faults too. A mapped file
// faults if the disk fails, or if somebody shortens it in spite of the lock.
func guarded(step func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("damaged, or changed while it was open: a page cannot be read (%v)", cause)
		}
	}()
	return step()
}

// named puts the path before an error, once.
func named(path string, err error) error {
	if err == nil {
		return nil
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		err = failure.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
