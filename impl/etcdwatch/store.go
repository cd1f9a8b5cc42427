package etcdwatch

import (
	"context"
	"iter"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/impl/core/base/digest"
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
	return &entry{string(pair.Key), pair.CreateRevision, pair.ModRevision, pair.Version, pair.Lease, digest.XXH3.Sum(pair.Value)}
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
		return len(answer.GetKvs()[0].Value), err
	})
	return found, err
}
