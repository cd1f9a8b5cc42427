package etcdwatch

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/spec"
)

// File is a snapshot, or a stopped member's database, as [Config.OpenFile] gives it.
// Its methods are called concurrently.
type File interface {
	// About says what the file holds.
	About() FileInfo
	// Pairs gives every key as it was at a revision, in order. An error ends the sequence.
	Pairs(revision int64) iter.Seq2[*mvccpb.KeyValue, error]
	// Get gives one key as it was at a revision, or nil.
	Get(key []byte, revision int64) (*mvccpb.KeyValue, error)
	// Events gives the changes of some revisions, in order, as a watch would. An error ends the sequence.
	Events(from, through int64) iter.Seq2[*mvccpb.Event, error]
	Close() error
}

// FileInfo is what a [File] says of itself.
type FileInfo struct {
	// Path is that of the database itself, even if a directory was named.
	Path string
	// Revision is the store's head: 1 if the store is empty, and never below Compaction.
	Revision int64
	// Compaction is the higher of the scheduled and the finished compaction, or
	// 0 if there was none. Any record that only earlier revisions need may be gone.
	Compaction int64
	// Applied is the consistent index, and Term is its term. etcd 3.4 stores no
	// term, and stores the index only along with a change to keys or to auth.
	Applied, Term uint64
	// Bytes is the size of the file.
	Bytes int64
	// Version is the storage version, which etcd stores from 3.6 on, or else the
	// cluster version. It is empty if neither is stored.
	Version string
	// MemberID and ClusterID come from the write-ahead log in the same data
	// directory. They are 0 if there is none, or if it cannot be read.
	MemberID, ClusterID uint64
	// Members gives each member's name by its ID.
	Members map[uint64]string
	// Alarms are the raised alarms, such as "NOSPACE on member 8e9e05c52164694d".
	Alarms []string
}

// file makes a store of a File.
type file struct {
	File
	FileInfo
}

func (f file) close() { _ = f.Close() } // Nothing was written.

func (f file) describe(path string) spec.Server {
	return spec.Server{
		Source: path, Name: f.Members[f.MemberID], MemberID: hexID(f.MemberID), ClusterID: hexID(f.ClusterID), Version: f.Version,
		Revision: uint64(f.Revision), Compaction: uint64(f.Compaction), RaftTerm: f.Term, RaftApplied: f.Applied, StoreBytes: uint64(f.Bytes), Alarms: f.Alarms,
	}
}

func (f file) entries(ctx context.Context, revision int64) iter.Seq2[*entry, error] {
	return func(yield func(*entry, error) bool) {
		for pair, err := range f.Pairs(revision) {
			if err == nil {
				err = ctx.Err()
			}
			if !yield(entryOf(pair), err) {
				return
			}
		}
	}
}

func (f file) entry(_ context.Context, key string, revision int64) (*entry, error) {
	pair, err := f.Get([]byte(key), revision)
	return entryOf(pair), err
}

func (f file) history(ctx context.Context, through int64, take func(revision) error) (int64, error) {
	from := max(f.Compaction+1, firstRevision)
	var current revision
	flush := func() error {
		if len(current.events) == 0 {
			return nil
		}
		slices.SortStableFunc(current.events, byRevisionAndKey)
		return take(current)
	}
	if from > through {
		return from, nil
	}
	for event, err := range f.Events(from, through) {
		if number := pairOf(event).ModRevision; err == nil && number != current.number {
			err, current = flush(), revision{number: number}
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return from, fmt.Errorf("its history cannot be read: %w", err)
		}
		current.events = append(current.events, event)
	}
	return from, flush()
}
