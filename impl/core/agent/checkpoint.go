package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/rounds"
)

// remoteLead is the least lead for nodes that are fed over a network, which must poll for the checkpoint.
const remoteLead = time.Second

func newNamer(config *Config) rounds.Namer {
	timing := config.Timing.Checkpoints
	if config.Remote {
		timing.Lead = max(timing.Lead, remoteLead)
	}
	// The query that tells of a checkpoint may wait for the next interval.
	timing.Lead += max(config.Timing.Interval, config.Timing.Thrift)
	return rounds.Namer{CheckpointTiming: timing}
}

// nameCheckpoint follows each round at the root. An agent that is alone has nobody to compare a digest with.
func (m *Machine) nameCheckpoint(progress *rounds.Progress) {
	if len(m.view.Members) == 1 {
		return
	}
	if checkpoint := m.namer.Next(m.now, progress); checkpoint != 0 {
		m.auditor.TellCheckpoint(checkpoint)
		m.pacing.root.Want(true)
	}
}
