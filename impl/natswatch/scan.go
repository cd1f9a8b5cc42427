package natswatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/internal/watch"
)

// scan is one reading of a stream's replicas, from its first sequence on. It ends if the set of replicas changes.
type scan struct {
	session *session
	reader  reader
	// stream is the leader's latest description. All that a scan has seen are alike.
	stream *stream
	// replicas is those that are being read. unread says why each of the others was left out, for the rest of the scan.
	replicas []string
	unread   map[string]error

	// next is the lowest sequence that has not been read.
	next uint64
	// suspects has the sequences that have been read, and about which it is too early to say anything.
	suspects map[uint64]suspect
	// calm says since when the leader has called a replica current, and it has not been seen catching up.
	calm map[string]time.Time
	// shaken says that the leader has changed, or gone back: a server may have been restarted.
	shaken bool
	// tally is what the agents have made of all other sequences.
	tally tally
	// excused, if set, names sequences to pass over. told, if set, gets the rows that the tally has got.
	excused func(sequence uint64) bool
	told    func(replicas []string, rows []row) error
}

func (s *session) startScan(ctx context.Context, name string) (*scan, error) {
	described, err := s.server.describe(ctx, name)
	if err != nil {
		return nil, err
	} else if described.isSingle() {
		return nil, errGone
	} else if err := described.unreadable(); err != nil {
		return nil, watch.Lasting{Cause: err}
	} else if err := described.unsettled(); err != nil {
		return nil, err
	}
	return s.newScan(described), nil
}

func (s *session) newScan(described *stream) *scan {
	sc := &scan{
		session: s, reader: s.server.newReader(described), stream: described, replicas: described.replicas(), unread: map[string]error{},
		next: 1, suspects: map[uint64]suspect{}, calm: map[string]time.Time{}, tally: tally{members: described.replicas()},
	}
	sc.take(described)
	return sc
}

// observe takes a description, unless it has a later one. It fails if the scan cannot go on for now, or at all.
func (s *scan) observe(described *stream) error {
	if described.asked.Before(s.stream.asked) {
		return nil
	}
	if err := described.unsettled(); err != nil && !described.isSingle() {
		clear(s.calm)
		return err
	}
	if !described.isLike(s.stream) || described.unreadable() != nil || described.mayHaveStartedOver(s.stream) {
		return errChanged
	}
	s.take(described)
	return nil
}

func (s *scan) take(described *stream) {
	if !described.hasLeaderOf(s.stream) {
		clear(s.calm)
		s.shaken = true
	}
	// Sequences that the stream has lost will be used again.
	if described.State.Last < s.stream.State.Last {
		s.next, s.shaken = min(s.next, described.State.Last+1), true
	}
	s.stream = described
	for _, replica := range slices.Clone(s.replicas) {
		if current, away := described.standing(replica); away != nil {
			s.leaveOut(replica, away)
		} else if !current {
			delete(s.calm, replica)
		} else if s.calm[replica].IsZero() {
			s.calm[replica] = time.Now()
		}
	}
}

func (s *scan) leaveOut(replica string, cause error) {
	s.unread[replica] = cause
	s.replicas = slices.DeleteFunc(slices.Clone(s.replicas), func(name string) bool { return name == replica })
}

// read gives a page for each of the replicas that remain. It asks the leader afterwards,
// since pages are of one stream only if that has not been made again in the meantime.
func (s *scan) read(ctx context.Context, from uint64, count int) (pages []page, err error) {
	asked := s.replicas
	got := s.reader.read(ctx, s.stream, asked, from, count)
	described, err := s.session.server.describe(ctx, s.stream.Config.Name)
	if err == nil {
		err = s.observe(described)
	}
	if err != nil {
		clear(s.calm)
		return nil, err
	}
	for i, replica := range asked {
		if got[i].err != nil && s.unread[replica] == nil {
			s.leaveOut(replica, got[i].err)
		} else if s.unread[replica] == nil {
			pages = append(pages, got[i])
		}
	}
	return pages, nil
}

// advance reads a page of each replica, and reports whether that was all there is through a sequence.
func (s *scan) advance(ctx context.Context, goal uint64) (arrived bool, err error) {
	from := s.next
	pages, err := s.read(ctx, from, pageMessages)
	if err != nil || s.next < from {
		return false, err
	}
	limit := goal
	// Unless the stream is growing, whatever a replica has beyond the leader's end is to be looked into too.
	if s.stream.State.Last <= goal {
		for _, p := range pages {
			if limit = max(limit, p.last()); p.more {
				limit = max(limit, p.last()+1)
			}
		}
	}
	through := horizon(pages, limit)
	var plain []row
	for _, r := range rowsOf(pages, through) {
		switch {
		case s.excused != nil && s.excused(r.sequence):
		case s.isPlain(r):
			plain = append(plain, r)
		default:
			s.suspect(r)
		}
	}
	s.next = max(s.next, through+1)
	return through == limit, s.record(plain)
}

func (s *scan) record(rows []row) error {
	if len(rows) == 0 {
		return nil
	}
	if err := s.tally.judge(s.stream, s.replicas, rows); err != nil || s.told == nil {
		return err
	}
	return s.told(s.replicas, rows)
}

// hasReturned reports whether a replica that was left out seems worth another scan.
func (s *scan) hasReturned() bool {
	for replica, cause := range s.unread {
		if current, away := s.stream.standing(replica); current || away == nil && !errors.Is(cause, errBehind) {
			return true
		}
	}
	return false
}

// reasons says which replicas were not read, and why.
func (s *scan) reasons() (reasons []string) {
	for _, replica := range slices.Sorted(maps.Keys(s.unread)) {
		reasons = append(reasons, fmt.Sprintf("the replica on %q is not read: %v", replica, s.unread[replica]))
	}
	return reasons
}
