package etcdwatch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"iter"
	"slices"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/assent-go/assent/spec"
)

// etcd bounds an answer by a count, and nothing tells how large the values ahead are.
const (
	// blindStep is how many keys or revisions are asked for at once. A request to etcd
	// holds at most 1.5 MiB by default, so the answer is at most 18 MiB.
	blindStep = 12
	// A store of up to smallStore bytes cannot give a larger answer than that, and is read in longer steps.
	smallStore = 18 << 20
	longStep   = 1000
	// pageBytes is the size of page to aim at, once values have turned out to be large.
	pageBytes = 1 << 20
	// wideRange is how many keys a page's range should hold at most. etcd walks its index over all of them.
	wideRange = 500
	// After a page Assent rests so many times as long as it took. An audit of three members reads them
	// in turn, so each is busy for a sixth of the time. A sidecar reads one, and needs loneRests for that.
	pageRests = 1
	loneRests = 5
)

// stepFor is how many keys or revisions of unknown size a server may be asked for.
func stepFor(server spec.Server) int64 {
	if 0 < server.StoreBytes && server.StoreBytes <= smallStore {
		return longStep
	}
	return blindStep
}

// appendPair writes all of a key that members must agree on. Journals hold digests of this form.
func appendPair(form []byte, pair *mvccpb.KeyValue) []byte {
	for _, number := range []int64{pair.CreateRevision, pair.ModRevision, pair.Version, pair.Lease, int64(len(pair.Key)), int64(len(pair.Value))} {
		form = binary.AppendVarint(form, number)
	}
	return append(append(form, pair.Key...), pair.Value...)
}

// cursor is a place in the keys, and the size and the range of the next page.
type cursor struct {
	from        []byte
	limit, step int64
	// depth is how many bytes the keys in the range share with from.
	depth int
}

func (c *cursor) end() []byte {
	return []byte(clientv3.GetPrefixRangeEnd(string(c.from[:c.depth])))
}

// advance moves past a page, and reports whether any keys can be left.
func (c *cursor) advance(page *pb.RangeResponse, size int) bool {
	pairs := page.GetKvs()
	if len(pairs) > 0 {
		c.limit = max(1, min(2*c.limit, c.step, int64(len(pairs)*pageBytes/max(size, 1))))
	}
	if !page.GetMore() || len(pairs) == 0 {
		c.from = c.end()
		c.depth = min(c.depth, len(c.from)) - 1
		return !bytes.Equal(c.from, everyKey)
	}
	first := pairs[0].Key
	c.from = append(slices.Clone(pairs[len(pairs)-1].Key), 0)
	if page.GetCount() > max(wideRange, 4*c.step) {
		for c.depth++; c.depth < min(len(first), len(c.from)) && bytes.HasPrefix(c.from, first[:c.depth+1]); {
			c.depth++
		}
		c.depth = min(c.depth, len(c.from))
	}
	return true
}

// pages reads every key as it was at a revision, in order.
func (c *connection) pages(ctx context.Context, revision int64, rests int) iter.Seq2[[]*mvccpb.KeyValue, error] {
	return func(yield func([]*mvccpb.KeyValue, error) bool) {
		server, err := c.describe(ctx)
		at := cursor{from: everyKey, limit: 1, step: stepFor(server)}
		for more := true; more && err == nil; {
			var pairs []*mvccpb.KeyValue
			err = c.pacer.Do(ctx, rests, func() (size int, _ error) {
				page, err := c.read(ctx, &pb.RangeRequest{Key: at.from, RangeEnd: at.end(), Revision: revision, Limit: at.limit, Serializable: true})
				if errors.Is(err, errTooLarge) && at.limit > 1 {
					at.limit = 1
					return maxAnswer, nil
				} else if err != nil {
					return 0, err
				}
				pairs = page.GetKvs()
				for _, pair := range pairs {
					size += len(pair.Key) + len(pair.Value)
				}
				more = at.advance(page, size)
				return size, nil
			})
			if err == nil && !yield(pairs, nil) {
				return
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// stateDigest covers every key as it was at a revision.
func (c *connection) stateDigest(ctx context.Context, revision int64, rests int) (string, error) {
	sum := sha256.New()
	form := binary.AppendVarint(nil, revision)
	sum.Write(form)
	for pairs, err := range c.pages(ctx, revision, rests) {
		if err != nil {
			return "", err
		}
		for _, pair := range pairs {
			form = appendPair(form[:0], pair)
			sum.Write(form)
		}
	}
	return string(sum.Sum(nil)), nil
}
