package natswatch

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"
)

// Replicas are never read at one instant. So one that lacks a message may not have got it yet, or may
// have applied a removal that another has yet to. Such a sequence is a suspect, and is read again and
// again. The gap becomes a fact only if all of these hold:
//
//  1. The same replicas have lacked the message, and the same have served it, for Config.Settle.
//  2. Every replica is in step: it has applied whatever any had when the gap was first seen.
//  3. No rule of the stream lets each replica drop the message in its own time: see lawful.go.
//
// Deletes, purges, roll-ups and limits need no rule. They are in the stream's Raft log, so
// they take the message from all replicas that are in step.

const (
	// mostSuspects is how many a scan holds before it waits for them.
	mostSuspects = pageMessages
	// patience, times Config.Settle, is how long a replica has to get in step before it is left out.
	patience = 3
)

var errBehind = errors.New("it stays behind the others")

// suspect is a sequence at which the replicas do not hold the same, perhaps for a good reason.
type suspect struct {
	// holders has served the message since some time, when the stream ended at mark.
	holders []string
	since   time.Time
	mark    uint64
}

// isPlain reports whether a row can go to the agents as it is. No lag makes two messages differ, with one
// exception: a replica that has yet to hear that its stream was made again answers direct gets from the old one.
func (s *scan) isPlain(r row) bool {
	if len(r.differences()) == 0 {
		return !r.hasGap()
	}
	return !s.stream.isReadDirectly() || !slices.ContainsFunc(r.held, func(m *message) bool { return m != nil && m.time < s.stream.Created.UnixNano() })
}

// suspect starts a sequence's clock, unless it is running for the same holders.
// Beyond a violation it does not, since the wait could only add to that.
func (s *scan) suspect(r row) {
	var holders []string
	for i, m := range r.held {
		if m != nil {
			holders = append(holders, s.replicas[i])
		}
	}
	before, known := s.suspects[r.sequence]
	switch {
	case s.tally.isViolatedBelow(r.sequence):
		delete(s.suspects, r.sequence)
	case !known || !slices.Equal(holders, before.holders):
		s.suspects[r.sequence] = suspect{holders, time.Now(), s.stream.State.Last}
	}
}

// isWaiting reports whether the scan must not advance until some suspects are cleared.
func (s *scan) isWaiting() bool { return len(s.suspects) >= mostSuspects }

// oldest gives the lowest of the suspects that are older than some age, and the highest of their marks.
func (s *scan) oldest(age time.Duration) (sequence, mark uint64, found bool) {
	sequence = math.MaxUint64
	for at, suspect := range s.suspects {
		if time.Since(suspect.since) >= age {
			sequence, mark, found = min(sequence, at), max(mark, suspect.mark), true
		}
	}
	return sequence, mark, found
}

// look reads all suspects again. It clears those that it can, and reports those that have met the rule.
func (s *scan) look(ctx context.Context) error {
	ripeBefore, rules, unclear := s.prepare(ctx)
	var err error
	for left := slices.Sorted(maps.Keys(s.suspects)); err == nil && len(left) > 0; {
		near, _ := slices.BinarySearch(left, left[0]+pageMessages)
		var pages []page
		if pages, err = s.read(ctx, left[0], int(left[near-1]-left[0])+1); err == nil {
			through := horizon(pages, left[len(left)-1])
			covered, _ := slices.BinarySearch(left, through+1)
			err, left = s.record(s.review(left[:covered], rowsOf(pages, through), ripeBefore, rules)), left[covered:]
		}
	}
	if len(s.suspects) == 0 {
		return err
	}
	return cmp.Or(err, unclear)
}

// prepare says which suspects the coming look may report: those from before a time, which is zero if there are none.
func (s *scan) prepare(ctx context.Context) (ripeBefore time.Time, _ law, err error) {
	ripeBefore = time.Now().Add(-s.session.Settle)
	_, mark, ripe := s.oldest(s.session.Settle)
	if !ripe {
		return time.Time{}, law{}, nil
	}
	// The last word goes to new consumers, so that no state of the old ones can pass for the replica's.
	s.reader.release()
	pages, err := s.read(ctx, mark+1, 1)
	if err != nil {
		return time.Time{}, law{}, err
	}
	if behind := s.behind(pages); len(behind) > 0 {
		if _, _, overdue := s.oldest(patience * s.session.Settle); overdue {
			for _, replica := range behind {
				s.leaveOut(replica, errBehind)
			}
		}
		return time.Time{}, law{}, nil
	}
	rules, err := s.session.lawOf(ctx, s.stream)
	if err != nil {
		return time.Time{}, law{}, err
	}
	return ripeBefore, rules, nil
}

// behind names the replicas that are not known to be in step. The pages are from just above a mark.
//
// A replica applies its Raft log in order, so one that serves a later message is in step. If none
// serves one, the stream is quiet, and it is enough that the leader has long called the replica current.
func (s *scan) behind(pages []page) (behind []string) {
	// A message that the leader has never stored shows no growth: it is a suspect itself.
	grown := slices.ContainsFunc(pages, func(p page) bool { return len(p.messages) > 0 && p.messages[0].sequence <= s.stream.State.Last })
	for i, replica := range s.replicas {
		since, current := s.calm[replica]
		if calm := current && time.Since(since) >= s.session.Settle; grown && len(pages[i].messages) == 0 || !grown && !calm {
			behind = append(behind, replica)
		}
	}
	return behind
}

// review takes a new reading of some suspects, and gives the rows that are now facts.
func (s *scan) review(sequences []uint64, rows []row, ripeBefore time.Time, rules law) (facts []row) {
	for _, sequence := range sequences {
		at, served := slices.BinarySearchFunc(rows, sequence, bySequence)
		if !served {
			delete(s.suspects, sequence)
			continue
		}
		r := rows[at]
		for i, replica := range s.replicas {
			if r.held[i] != nil && !slices.Contains(s.suspects[sequence].holders, replica) {
				delete(s.calm, replica)
			}
		}
		if !s.isPlain(r) {
			s.suspect(r)
			if still, is := s.suspects[sequence]; !is || !still.since.Before(ripeBefore) {
				continue
			}
			// A replica that may lack the message makes no claim, so the row counts as compared by some only.
			if !rules.allows(r, s.replicas) {
				for i := range r.held {
					r.held[i] = cmp.Or(r.held[i], lacking)
				}
			}
		}
		delete(s.suspects, sequence)
		facts = append(facts, r)
	}
	return facts
}
