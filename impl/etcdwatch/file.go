package etcdwatch

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
	"github.com/assent-go/assent/spec"
)

// file makes a store of a File.
type file struct {
	etcdfile.File
	etcdfile.Info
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
