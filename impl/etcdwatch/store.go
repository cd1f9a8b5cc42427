package etcdwatch

import (
	"context"
	"fmt"
	"iter"
	"slices"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/etcdwatch/internal/dbfile"
	"github.com/assent-go/assent/spec"
)

// store is what an audit reads: a running member, or a file.
type store interface {
	// entries gives every key as it was at a revision, in order.
	entries(ctx context.Context, revision int64) iter.Seq2[*entry, error]
	// entry gives one key as it was at a revision, or nil.
	entry(ctx context.Context, key string, revision int64) (*entry, error)
	// history gives as many of the revisions up to one as are cheap to read, in any
	// order, and returns the lowest that it came to.
	history(ctx context.Context, through int64, take func(revision) error) (int64, error)
	close()
}

// entry is a key without its value.
type entry struct {
	key                              string
	created, changed, version, lease int64
	value                            digest.Digest
}

func entryOf(pair *mvccpb.KeyValue) *entry {
	if pair == nil {
		return nil
	}
	return &entry{string(pair.GetKey()), pair.GetCreateRevision(), pair.GetModRevision(), pair.GetVersion(), pair.GetLease(), digest.XXH3.Sum(pair.GetValue())}
}

// auditSteps is how many steps an audit goes back in a running member's history.
const auditSteps = 8

func (w watcher) history(ctx context.Context, through int64, take func(revision) error) (int64, error) {
	return w.recall(ctx, through+1-auditSteps*stepFor(w.greeting), through, take)
}

func (c *connection) entries(ctx context.Context, revision int64) iter.Seq2[*entry, error] {
	return func(yield func(*entry, error) bool) {
		for pairs, err := range c.pages(ctx, revision, pageRests) {
			if err != nil {
				yield(nil, err)
				return
			}
			// The values are let go of first, since another member's page is read before this one is used up.
			entries := make([]*entry, len(pairs))
			for i, pair := range pairs {
				entries[i], pairs[i] = entryOf(pair), nil
			}
			for _, e := range entries {
				if !yield(e, nil) {
					return
				}
			}
		}
	}
}

func (c *connection) entry(ctx context.Context, key string, revision int64) (found *entry, err error) {
	err = c.pacer.Do(ctx, pageRests, func() (int, error) {
		answer, err := c.read(ctx, &pb.RangeRequest{Key: []byte(key), Revision: revision, Serializable: true})
		if len(answer.GetKvs()) == 0 {
			return 0, err
		}
		found = entryOf(answer.GetKvs()[0])
		return len(answer.GetKvs()[0].GetValue()), err
	})
	return found, err
}

// file is a snapshot, or a stopped member's database.
type file struct{ *dbfile.File }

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
		if number := event.GetKv().GetModRevision(); err == nil && number != current.number {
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
