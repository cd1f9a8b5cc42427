package etcdwatch

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/spec"
)

// A scan reads pages of about pageBytes. It cannot know the size of the values
// ahead, so it starts small and grows.
const (
	pageBytes          = 8 << 20
	firstPage, maxPage = 64, 20_000
)

// appendPair writes all of a key that members must agree on.
func appendPair(form []byte, pair *mvccpb.KeyValue) []byte {
	for _, number := range []int64{pair.GetCreateRevision(), pair.GetModRevision(), pair.GetVersion(), pair.GetLease(), int64(len(pair.GetKey())), int64(len(pair.GetValue()))} {
		form = binary.AppendVarint(form, number)
	}
	return append(append(form, pair.GetKey()...), pair.GetValue()...)
}

// appendEvent leaves out the previous value, which a member may fail to look up.
func appendEvent(form []byte, event *mvccpb.Event) []byte {
	return appendPair(append(form, byte(event.GetType())), event.GetKv())
}

// state reads every key as it was at a revision, and gives their digest as a
// fact. It shows each key to visit, with its form.
func (c *connection) state(ctx context.Context, revision int64, visit func(pair *mvccpb.KeyValue, form []byte)) (spec.Fact, error) {
	sum := sha256.New()
	form := binary.AppendVarint(nil, revision)
	sum.Write(form)
	for from, limit := everyKey, int64(firstPage); ; {
		page, err := c.read(ctx, &pb.RangeRequest{Key: from, RangeEnd: everyKey, Revision: revision, Limit: limit, Serializable: true})
		if err != nil {
			return spec.Fact{}, err
		}
		pairs, size := page.GetKvs(), 1
		for _, pair := range pairs {
			form = appendPair(form[:0], pair)
			sum.Write(form)
			visit(pair, form)
			size += len(form)
		}
		if !page.GetMore() || len(pairs) == 0 {
			return spec.Fact{Op: spec.State, Slot: uint64(revision), Value: string(sum.Sum(nil))}, nil
		}
		from = append(slices.Clone(pairs[len(pairs)-1].GetKey()), 0)
		limit = max(1, min(4*limit, maxPage, limit*pageBytes/int64(size)))
	}
}
