package etcdwatch

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/spec"
)

const (
	// firstRevision is that of the first write. An empty store is at 1.
	firstRevision = 2
	// gatherFor lets answers pile up, so that one request can vet them all.
	gatherFor      = 5 * time.Millisecond
	waitingAnswers = 256
)

// revision is what one transaction changed.
type revision struct {
	number int64
	// events is in the order of the keys.
	events []*mvccpb.Event
	// opening says that it was the first of an answer.
	opening bool
}

func (r revision) fact() spec.Fact {
	var value []byte
	for _, event := range r.events {
		value = appendEvent(value, event)
	}
	return spec.Fact{Op: spec.Decide, Slot: uint64(r.number), Value: string(value)}
}

// errCompacted says that a watch has fallen behind a compaction.
type errCompacted int64

func (e errCompacted) Error() string {
	return fmt.Sprintf("revisions up to %d are compacted", int64(e))
}

// errEnough is for a watcher's take to return, to end the watch without an error.
var errEnough = errors.New("enough")

// taker is given the next revisions of a watch, in order. The watch will give no
// other up to through: any that is missing from the batch has been compacted.
type taker func(batch []revision, through int64) error

// watch gives take the member's revisions from one on, in order, until there is
// an error. It passes over those that are compacted. A patience of zero waits for ever.
func (c *connection) watch(ctx context.Context, from int64, patience time.Duration, take taker) error {
	for next := max(from, firstRevision); ; {
		err := c.watchOnce(ctx, &next, patience, take)
		if through, compacted := errors.AsType[errCompacted](err); compacted && int64(through) >= next {
			next = int64(through) + 1
			if err = take(nil, int64(through)); err == nil {
				continue
			}
		}
		if errors.Is(err, errEnough) {
			return nil
		}
		return err
	}
}

func (c *connection) watchOnce(ctx context.Context, next *int64, patience time.Duration, take taker) error {
	ctx, stop := context.WithCancelCause(ctx)
	answers := make(chan *pb.WatchResponse, waitingAnswers)
	var ended error
	go func(from int64) {
		defer close(answers)
		ended = c.receive(ctx, from, answers)
	}(*next)
	defer func() {
		for stop(nil); ; {
			if _, open := <-answers; !open {
				return
			}
		}
	}()
	for {
		var silence <-chan time.Time
		if patience > 0 {
			silence = time.After(patience)
		}
		select {
		case <-silence:
			return fmt.Errorf("it has not sent revision %d within %v", *next, patience)
		case answer, open := <-answers:
			if !open {
				return ended
			}
			batch := split(nil, answer, *next)
			for range len(answers) {
				batch = split(batch, <-answers, *next)
			}
			if err := c.deliver(ctx, batch, next, take); err != nil {
				return err
			}
			time.Sleep(gatherFor)
		}
	}
}

// receive passes on every answer that has events.
func (c *connection) receive(ctx context.Context, from int64, answers chan<- *pb.WatchResponse) error {
	stream, err := pb.NewWatchClient(c.client.ActiveConnection()).Watch(ctx, anySize)
	if err == nil {
		err = stream.Send(&pb.WatchRequest{RequestUnion: &pb.WatchRequest_CreateRequest{
			CreateRequest: &pb.WatchCreateRequest{Key: everyKey, RangeEnd: everyKey, StartRevision: from},
		}})
	}
	if err != nil {
		return plain(err)
	}
	for {
		answer, err := stream.Recv()
		switch err = c.checked(answer.GetHeader(), err); {
		case err != nil:
			return err
		case answer.GetCompactRevision() > 0:
			return errCompacted(answer.GetCompactRevision())
		case answer.GetCanceled():
			return fmt.Errorf("it refuses a watch on all keys: %s", answer.GetCancelReason())
		case len(answer.GetEvents()) > 0:
			answers <- answer
		}
	}
}

// split adds an answer's revisions to a batch. Older servers repeat events and go
// back in time, so whatever is not new is dropped.
func split(batch []revision, answer *pb.WatchResponse, next int64) []revision {
	if len(batch) > 0 {
		next = batch[len(batch)-1].number + 1
	}
	before, events := len(batch), slices.Clone(answer.GetEvents())
	slices.SortStableFunc(events, func(a, b *mvccpb.Event) int {
		return cmp.Or(cmp.Compare(a.GetKv().GetModRevision(), b.GetKv().GetModRevision()), bytes.Compare(a.GetKv().GetKey(), b.GetKv().GetKey()))
	})
	for i, event := range events {
		number, last := event.GetKv().GetModRevision(), len(batch)-1
		switch {
		case number < next || number > answer.GetHeader().GetRevision():
		case last < 0 || batch[last].number < number:
			batch = append(batch, revision{number: number, events: []*mvccpb.Event{event}, opening: len(batch) == before})
		case !bytes.Equal(event.GetKv().GetKey(), events[i-1].GetKv().GetKey()) || !bytes.Equal(appendEvent(nil, event), appendEvent(nil, events[i-1])):
			batch[last].events = append(batch[last].events, event)
		}
	}
	return batch
}

// deliver leaves out any revision that may have been read from the store just as
// it was compacted: older servers then lose its deletions. Only the first of an
// answer can have been.
func (c *connection) deliver(ctx context.Context, batch []revision, next *int64, take taker) error {
	if len(batch) == 0 {
		return nil
	}
	*next = batch[len(batch)-1].number + 1
	whole, suspicious := batch[:0], true
	for _, r := range batch {
		if suspicious && r.opening {
			var err error
			if suspicious, err = c.isCompacted(ctx, r.number); err != nil {
				return err
			} else if suspicious {
				continue
			}
		}
		whole = append(whole, r)
	}
	return take(whole, *next-1)
}

// history reads a span of revisions that the member has reached.
func (c *connection) history(ctx context.Context, from, through int64, take func(revision)) error {
	if from > through {
		return nil
	}
	// A compaction that takes the last revision leaves nothing to wait for.
	for quick := true; ; quick = false {
		if gone, err := c.isCompacted(ctx, through); err != nil || gone {
			return err
		}
		patience := c.timeout
		if !quick {
			patience *= scanPatience
		}
		err := c.watch(ctx, from, patience, func(batch []revision, _ int64) error {
			for _, r := range batch {
				if r.number <= through {
					take(r)
				}
				if from = r.number + 1; from > through {
					return errEnough
				}
			}
			return nil
		})
		if err == nil || !quick {
			return err
		}
	}
}
