package natswatch

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// longestTurn is how long one stream is read while others may be waiting.
	longestTurn = 2 * time.Second
	// idleAfter is when the consumers of a quiet stream are deleted. It is less than consumerLife.
	idleAfter = 20 * time.Second
	// doubtAfter is how long a suspect may stand before the verdict allows for it.
	doubtAfter = 2500 * time.Millisecond
	// firstRest is the least time between two scans. It doubles while they leave a replica out.
	firstRest = 2 * time.Second
)

var errUnread = errors.New("it has not been read to its end yet")

// follower keeps one stream's log fed, with one scan after another.
type follower struct {
	session *session
	shelf   *shelf
	name    string
	// listed has the latest entry in the list of streams, which is nil if there is none.
	listed chan *stream
	// shaken says that a server may have been restarted since the scan began.
	shaken, ended atomic.Bool

	scan *scan
	book *book
	// goal is where the stream ended when the scan began. arrived says that it has been read that far,
	// and finished when no suspect up to there was left. The scan then goes on with new messages.
	goal     uint64
	arrived  bool
	finished time.Time
	// whole says that the book has had a scan that left out no replica, and none since that did.
	whole    bool
	rest     time.Duration
	lastRead time.Time
}

func newFollower(s *session, shelf *shelf, name string) *follower {
	shelf.complain(name, errUnread)
	return &follower{session: s, shelf: shelf, name: name, listed: make(chan *stream, 1)}
}

// tell does not wait. It has one caller.
func (f *follower) tell(listed *stream) {
	select {
	case <-f.listed:
	default:
	}
	f.listed <- listed
}

func (f *follower) run(ctx context.Context) {
	defer f.ended.Store(true)
	defer f.drop()
	for {
		var listed *stream
		select {
		case <-ctx.Done():
			return
		case listed = <-f.listed:
		}
		for busy := true; busy; listed = nil {
			err := f.session.inTurn(ctx, func() (err error) {
				busy, err = f.work(ctx, listed)
				return err
			})
			switch {
			case ctx.Err() != nil:
				return
			case errors.Is(err, errGone):
				f.session.Logger.Info("a stream is gone, or has one replica", "stream", f.name)
				f.shelf.forget(f.name)
				return
			case errors.Is(err, errChanged):
				f.drop()
				f.whole = false
			case err != nil:
				f.shaken.Store(true)
			}
			if complaint := f.complaint(err); f.shelf.complain(f.name, complaint) && complaint != nil {
				f.session.Logger.Info("a stream is in doubt", "stream", f.name, "cause", complaint)
			}
		}
	}
}

func (f *follower) drop() {
	if f.scan != nil {
		f.scan.reader.release()
		f.scan = nil
	}
}

// work does what is due in one turn, and reports whether more is.
func (f *follower) work(ctx context.Context, listed *stream) (busy bool, err error) {
	if f.scan != nil {
		if err := f.update(ctx, listed); err != nil {
			return false, err
		}
	}
	if f.scan == nil || f.isDue() {
		if err := f.begin(ctx, listed); err != nil {
			return false, err
		}
	}
	s, began := f.scan, time.Now()
	if len(s.suspects) > 0 {
		f.lastRead, err = began, s.look(ctx)
	}
	for goal, caughtUp := s.stream.State.Last, f.arrived && s.next > s.stream.State.Last; err == nil && !caughtUp && !s.isWaiting() && !busy; {
		caughtUp, err = s.advance(ctx, goal)
		f.lastRead, f.arrived = time.Now(), f.arrived || caughtUp || s.next > max(f.goal, 1)
		busy = err == nil && !caughtUp && time.Since(began) > longestTurn
	}
	if time.Since(f.lastRead) > idleAfter {
		s.reader.release()
	}
	if err == nil {
		err = f.conclude()
	}
	return busy, err
}

// update gives the scan the stream's latest description.
func (f *follower) update(ctx context.Context, listed *stream) (err error) {
	if listed == nil {
		if listed, err = f.session.server.describe(ctx, f.name); err != nil {
			return err
		}
	}
	return f.scan.observe(listed)
}

// isDue reports whether to read the stream from its start again. A scan that is under way is let finish.
func (f *follower) isDue() bool {
	if f.book.acknowledged.Swap(false) {
		f.whole = false
		return true
	}
	if f.scan.shaken {
		f.shaken.Store(true)
	}
	since := time.Since(f.finished)
	return !f.finished.IsZero() && (since >= f.session.StateEvery && len(f.scan.suspects) == 0 || since >= 2*f.session.StateEvery ||
		since >= f.rest && (f.shaken.Load() || f.scan.hasReturned()))
}

func (f *follower) begin(ctx context.Context, listed *stream) error {
	// What is listed may rule a scan out at no cost.
	if listed != nil && listed.isSingle() {
		return errGone
	} else if listed != nil && listed.unreadable() != nil {
		return listed.unreadable()
	}
	f.drop()
	f.shaken.Store(false)
	s, err := f.session.startScan(ctx, f.name)
	if err != nil {
		return err
	}
	b, err := f.shelf.open(s.stream)
	if err != nil {
		return err
	}
	f.whole = f.whole && b == f.book
	f.scan, f.book, f.goal, f.arrived, f.finished = s, b, s.stream.State.Last, false, time.Time{}
	s.excused = b.excused()
	s.told = func(replicas []string, rows []row) error { return b.tell(s, replicas, rows, f.shelf.recent()) }
	return nil
}

// conclude notes how far the scan has come.
func (f *follower) conclude() error {
	s := f.scan
	lowest, _, suspected := s.oldest(0)
	if f.whole = f.whole && len(s.unread) == 0; f.finished.IsZero() && f.arrived && (!suspected || lowest > f.goal && s.stream.State.Last > f.goal) {
		if f.rest, f.finished, f.whole = min(2*f.rest, f.session.StateEvery), time.Now(), len(s.unread) == 0; f.whole || f.rest == 0 {
			f.rest = firstRest
		}
		if err := f.book.sign(s.replicas); err != nil {
			return err
		}
	}
	f.book.count(s.tally.result(nil), !f.finished.IsZero())
	return nil
}

// complaint says why the stream's facts are incomplete, or is nil.
func (f *follower) complaint(failure error) error {
	switch {
	case failure != nil:
		return failure
	case len(f.scan.unread) > 0:
		return errors.New(strings.Join(f.scan.reasons(), "; "))
	}
	if sequence, _, found := f.scan.oldest(doubtAfter); found {
		return fmt.Errorf("its replicas do not all serve sequence %d, which is being read again", sequence)
	} else if !f.whole {
		return errUnread
	}
	return nil
}
