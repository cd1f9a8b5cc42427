package live

import (
	"sync/atomic"

	"github.com/assent-go/assent/impl/core/rounds"
)

// checkpoints is a copy of the member's that the node can read without a lock.
// A reader may see one slot of each of two copies, and at worst misses a checkpoint.
type checkpoints struct{ older, newest atomic.Uint64 }

// publish writes only a change, so that the node's processor keeps its cached copy.
func (c *checkpoints) publish(now rounds.Checkpoints) {
	if now != c.load() {
		c.older.Store(now.Older)
		c.newest.Store(now.Newest)
	}
}

func (c *checkpoints) load() rounds.Checkpoints {
	return rounds.Checkpoints{Newest: c.newest.Load(), Older: c.older.Load()}
}

// WantsState reports whether a checkpoint lies above prev, and at or below slot.
func (l *Log) WantsState(prev, slot uint64) bool {
	tray := l.host.inbox.peek(&l.address)
	return tray != nil && tray.checkpoints.load().Between(prev, slot)
}
