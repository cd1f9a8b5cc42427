package natswatch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// book is a stream's log at the running agents, for as long as the stream and its replicas stay the same.
//
// Those agents cannot retain a stream of any length. So they are given its recent messages as
// decisions, which also shows a replica that later tells of one differently. Of older messages they are given
// only those at which a tally has a violation, as state digests. Its methods are safe for concurrent use.
type book struct {
	layout *stream
	// logs has the log at each replica's agent. speaker is the one that is asked for all.
	logs    map[string]*assent.Log
	speaker *assent.Log
	// acknowledged asks the follower for a new scan.
	acknowledged atomic.Bool

	mutex sync.Mutex
	// explained has the tallies' violations that have not been acknowledged, by sequence.
	explained map[uint64]spec.Violation
	// counted is the result of the last scan that finished, or else of the first.
	counted     spec.Result
	hasFinished bool
}

// tell takes the rows that a scan's tally has just judged. So many of the stream's last sequences are recent.
func (b *book) tell(s *scan, replicas []string, rows []row, recent uint64) error {
	floor := s.stream.State.Last - min(s.stream.State.Last, recent)
	facts := map[string][]spec.Fact{}
	from, _ := slices.BinarySearchFunc(rows, floor+1, bySequence)
	for _, r := range rows[from:] {
		for i, m := range r.held {
			if m != nil {
				facts[replicas[i]] = append(facts[replicas[i]], spec.Fact{Op: spec.Decide, Slot: r.sequence, Value: string(m.appendValue(nil))})
			}
		}
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, violation := range s.tally.violations {
		if _, here := slices.BinarySearchFunc(rows, violation.Slot, bySequence); !here || b.explained[violation.Slot].Kind != "" {
			continue
		}
		b.explained[violation.Slot] = violation
		for group, members := range violation.Groups {
			for _, member := range members {
				if violation.Slot <= floor {
					facts[member] = append(facts[member], spec.Fact{Op: spec.State, Slot: violation.Slot, Value: violation.Claims[group]})
				}
			}
		}
	}
	var err error
	for replica, told := range facts {
		err = errors.Join(err, b.logs[replica].Report(told...))
	}
	return err
}

// sign reports, at a slot that is no sequence, that replicas have been read to the end. An empty stream has no other fact.
func (b *book) sign(replicas []string) (err error) {
	for _, replica := range replicas {
		err = errors.Join(err, b.logs[replica].Report(spec.Fact{Op: spec.State, Value: "read to the end"}))
	}
	return err
}

func (b *book) count(result spec.Result, finished bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if finished || !b.hasFinished {
		b.counted, b.hasFinished = result, finished
	}
}

// excused tells the sequences that have been acknowledged by now.
func (b *book) excused() func(sequence uint64) bool {
	acknowledged := b.speaker.Status().AcknowledgedIn
	spans := slices.Concat(acknowledged[spec.LogLane], acknowledged[spec.StateLane])
	return func(sequence uint64) bool {
		return slices.ContainsFunc(spans, func(span spec.Span) bool { return span.From <= sequence && sequence <= span.Through })
	}
}

// isAlarmed reports whether there is a violation, or the agents have been given the facts for one.
func (b *book) isAlarmed() bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, log := range b.logs {
		if log.Status().Verdict == spec.Violated {
			return true
		}
	}
	return len(b.explained) > 0
}

var lackingClaim = digest.XXH3.Sum(lacking.appendValue(nil)).String()

// status is the agents' own, with what the tallies can add. A violation would hide the stream's complaint, so it gets that as a detail.
func (b *book) status(complaint string) spec.Status {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	status := b.speaker.Status()
	status.ID, status.Violations = "", slices.Clone(status.Violations)
	for i, violation := range status.Violations {
		if explained, is := b.explained[violation.Slot]; is && violation.Kind != spec.Irrevocability {
			status.Violations[i] = explained
		} else {
			status.Violations[i].NextStep, status.Violations[i].Claims = restoreAdvice, nil
			for _, claim := range violation.Claims {
				status.Violations[i].Claims = append(status.Violations[i].Claims, strings.ReplaceAll(claim, lackingClaim, render.Empty))
			}
		}
		if i == 0 && violation.Kind == spec.StateDigest {
			status.Around, status.CertifiedThrough = []spec.SlotClaims{}, nil
		}
	}
	if through := b.counted.CertifiedThrough; status.CertifiedThrough == nil && through != nil && len(status.Violations) > 0 && *through < status.Violations[0].Slot {
		status.CertifiedThrough = through
	}
	if len(b.explained) > 0 {
		status.Result = agent.Doubted(status.Result, comparing)
	}
	expired := status.Compared.Expired
	status.Compared = b.counted.Compared
	status.Compared.Expired = expired
	status.Checked = slices.DeleteFunc(slices.Clone(status.Checked), func(kind spec.Kind) bool { return kind == spec.StateDigest || kind == spec.Agreement })
	status.Checked = slices.Concat(b.counted.Checked, status.Checked)
	if status.Result = watch.Fold(status.Result); status.Verdict == spec.Violated {
		watch.AddDetail(&status.Violations[0], complaint)
	}
	return status
}

// comparing is the reason for the moment in which the running agents have yet to find what a tally has.
const comparing = "a difference between its replicas is being compared"

func (b *book) acknowledge(through uint64) error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if err := b.speaker.Acknowledge(through); err != nil {
		return err
	}
	for sequence := range b.explained {
		if sequence <= through {
			delete(b.explained, sequence)
		}
	}
	b.acknowledged.Store(true)
	return nil
}

func (b *book) retire() error {
	for replica, log := range b.logs {
		if err := log.Retire(); err != nil {
			return fmt.Errorf("cannot retire the log of %q at %q: %w", b.layout.Config.Name, replica, err)
		}
	}
	return nil
}
