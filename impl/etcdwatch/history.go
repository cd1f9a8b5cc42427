package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"golang.org/x/sync/semaphore"

	"github.com/assent-go/assent/impl/internal/watch"
)

// For a watch that starts in the past, etcd loads every revision from there to the
// present, while it holds up writes. So no watch starts further back than is known to be cheap.
const (
	// maxRecall and recallBytes bound how far behind the present a watch may be.
	maxRecall   = longStep
	recallBytes = 4 << 20
	// gatherFor lets answers pile up, so that one request can vet them all, and one round compare them.
	gatherFor      = 25 * time.Millisecond
	waitingAnswers = 1024
	waitingBytes   = 4 << 20
)

var (
	// errBehind ends a watch that a compaction has overtaken, or that is too far from the present.
	errBehind = errors.New("the watch has fallen behind")
	// errEnough is for a taker to return, to end the watch.
	errEnough = errors.New("enough")
)

// taker is given the next revisions of a watch, in order. The watch will give no
// other up to through: any that is missing from the batch has been passed over.
type taker func(batch []revision, through int64) error

// watcher reads a member's history.
type watcher struct {
	*connection
	faults *faults
}

// follow gives take the member's revisions in order, from a step behind the present
// until there is an error. If it falls behind, it passes over what it missed.
func (w watcher) follow(ctx context.Context, take taker) error {
	for next, reach := int64(firstRevision), int64(longStep); ; {
		server, err := w.describe(ctx)
		if err != nil {
			return err
		}
		head := int64(server.Revision)
		compaction, err := w.compaction(ctx, head)
		if err != nil {
			return err
		}
		next = max(next, head+1-min(reach, stepFor(server)), compaction+1)
		if err := take(nil, next-1); err != nil {
			return err
		}
		switch err := w.watch(ctx, &next, take); {
		case errors.Is(err, errTooLarge):
			reach = 0
		case errors.Is(err, errBehind):
			reach = longStep
		default:
			return err
		}
	}
}

// recall reads the revisions between two, as far back as that is cheap, and returns
// the lowest that it came to. It goes back a step at a time. Each answer holds all
// from there to the present, and so tells what the next would cost.
func (w watcher) recall(ctx context.Context, from, through int64, take func(revision) error) (int64, error) {
	low := int64(0)
	for size := 0; size < recallBytes && (low == 0 || low > from); {
		server, err := w.describe(ctx)
		if err != nil {
			return 0, err
		}
		head := int64(server.Revision)
		compaction, err := w.compaction(ctx, head)
		if low == 0 {
			low = head + 1
		}
		next := max(low-stepFor(server), head+1-maxRecall, compaction+1, from)
		if err != nil || next >= low {
			return low, err
		}
		start := next
		err = w.pacer.Do(ctx, 0, func() (int, error) {
			ctx, cancel := context.WithTimeout(ctx, w.timeout)
			defer cancel()
			size = 0
			err := w.watch(ctx, &next, func(batch []revision, reached int64) error {
				for _, r := range batch {
					size += sizeOf(r.events)
					if r.number < low && r.number <= through {
						if err := take(r); err != nil {
							return err
						}
					}
				}
				if reached < head {
					return nil
				}
				return errEnough
			})
			if ctx.Err() != nil && err != nil && !errors.Is(err, errEnough) {
				err = errBehind
			}
			return size, err
		})
		if errors.Is(err, errBehind) || errors.Is(err, errTooLarge) {
			return low, ctx.Err()
		} else if !errors.Is(err, errEnough) {
			return low, err
		}
		low = start
	}
	return low, nil
}

// received is an answer, and how much of the room for waiting answers it takes.
type received struct {
	*pb.WatchResponse
	room int64
}

// watch gives take the revisions from next on, and keeps next up to date.
func (w watcher) watch(ctx context.Context, next *int64, take taker) error {
	ctx, stop := context.WithCancel(ctx)
	answers, room := make(chan received, waitingAnswers), semaphore.NewWeighted(waitingBytes)
	var ended error
	go func(from int64) {
		defer close(answers)
		ended = w.receive(ctx, from, func(answer *pb.WatchResponse) error {
			size := int64(min(sizeOf(answer.GetEvents()), waitingBytes))
			err := room.Acquire(ctx, size)
			if err == nil {
				answers <- received{answer, size}
			}
			return err
		})
	}(*next)
	defer func() {
		for stop(); ; {
			if _, open := <-answers; !open {
				return
			}
		}
	}()
	for answer := range answers {
		batch, size := split(nil, answer.WatchResponse, *next, w.faults), answer.room
		for range len(answers) {
			answer = <-answers
			batch, size = split(batch, answer.WatchResponse, *next, w.faults), size+answer.room
		}
		if err := w.deliver(ctx, batch, next, take); err != nil {
			return err
		}
		if room.Release(size); answer.GetHeader().GetRevision() >= *next+maxRecall {
			return errBehind
		}
		if size < waitingBytes/8 && len(batch) < waitingAnswers/2 {
			watch.Pause(ctx, gatherFor)
		}
	}
	return ended
}

// receive passes on every answer that has events. It does not ask for fragments:
// older servers take time in the square of the number of events to cut them.
func (w watcher) receive(ctx context.Context, from int64, pass func(*pb.WatchResponse) error) error {
	stream, err := pb.NewWatchClient(w.client.ActiveConnection()).Watch(ctx, bounded)
	if err == nil {
		err = stream.Send(&pb.WatchRequest{RequestUnion: &pb.WatchRequest_CreateRequest{
			CreateRequest: &pb.WatchCreateRequest{Key: everyKey, RangeEnd: everyKey, StartRevision: from},
		}})
	}
	for err = plain(err); err == nil; {
		var answer *pb.WatchResponse
		answer, err = stream.Recv()
		switch err = w.checked(answer, err); {
		case err != nil:
		case answer.GetCompactRevision() > 0:
			err = errBehind
		case answer.GetCanceled():
			err = fmt.Errorf("it refuses a watch on all keys: %s", answer.GetCancelReason())
		case len(answer.GetEvents()) > 0:
			err = pass(answer)
		}
	}
	return err
}

// deliver leaves out any revision that may have been read from the store just as
// it was compacted: older servers then lose its deletions. Only the first of an
// answer can have been. It also counts the revisions that the watch left out.
func (w watcher) deliver(ctx context.Context, batch []revision, next *int64, take taker) error {
	if len(batch) == 0 {
		return nil
	}
	whole, suspicious := batch[:0], true
	for _, r := range batch {
		if r.number > *next {
			if gone, err := w.isCompacted(ctx, r.number-1); err != nil {
				return err
			} else if !gone {
				w.faults.skipped.Add(1)
			}
		}
		if *next = r.number + 1; suspicious && r.opening {
			var err error
			if suspicious, err = w.isCompacted(ctx, r.number); err != nil {
				return err
			} else if suspicious {
				continue
			}
		}
		whole = append(whole, r)
	}
	return take(whole, *next-1)
}
