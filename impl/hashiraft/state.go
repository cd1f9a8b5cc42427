package hashiraft

import (
	"bytes"
	"cmp"
	"time"

	"github.com/hashicorp/raft"
)

const defaultStateEvery = 1000

// clockSkew is how far a leader's clock may be ahead of this node's.
const clockSkew = time.Minute

// sampler takes a digest of the state when one is due, and reports it unless the
// state may belong to a later index.
//
// That happens to a state machine on a disk. Say it has applied index 90, and its
// last snapshot is of 50. After a restart Raft gives it 51 to 90 again, and its
// digest after 60 is that of 90.
//
// Raft does not say which commands are replayed. Options.Applied does, if it is set.
// Otherwise the digest shows it: it stays as it was at the start while commands are
// passed over. A state machine that has lost its state applies them, so its digest
// changes and is reported.
type sampler struct {
	agent       Agent
	options     Options
	checkpoints checkpoints
	phase       phase
	// started and initial are the time and the digest at which the phase became unchanged.
	started time.Time
	initial []byte
}

type phase int

const (
	// untouched: Raft has given the state machine nothing yet.
	untouched phase = iota
	// unchanged: every digest so far was the initial one, which a replay would explain.
	unchanged
	// current: the state is that of the command just applied.
	current
)

func newSampler(agent Agent, options Options) sampler {
	named := newCheckpoints(agent, options)
	options.StateEvery = cmp.Or(options.StateEvery, defaultStateEvery)
	return sampler{agent: agent, options: options, checkpoints: named}
}

// begin must be called before anything that may change the state.
func (s *sampler) begin() {
	if s.phase == untouched && s.options.State != nil && s.options.Applied == nil {
		s.phase, s.started, s.initial = unchanged, time.Now(), bytes.Clone(s.options.State())
	}
}

// isDue must be called once for each entry, in order.
func (s *sampler) isDue(entry *raft.Log) bool {
	return s.options.State != nil && entry.Type == raft.LogCommand && (s.checkpoints.meets(entry.Index) || entry.Index%s.options.StateEvery == 0)
}

// take is called just after an entry that is due has been applied.
func (s *sampler) take(entry *raft.Log) {
	if s.options.Applied != nil && s.options.Applied() > entry.Index {
		return
	}
	digest := s.options.State()
	if s.phase == unchanged {
		// An entry made since the start is no replay. Without this, a state machine
		// that drops every command would never be compared.
		isNew := entry.AppendedAt.After(s.started.Add(clockSkew))
		if !isNew && bytes.Equal(digest, s.initial) {
			return
		}
		s.phase, s.initial = current, nil
	}
	s.agent.State(entry.Index, digest)
}
