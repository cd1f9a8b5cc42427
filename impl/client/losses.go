package client

// maxLogs bounds how many names of logs are remembered.
const maxLogs = 1 << 17

// losses knows which logs owe the sidecar a "lost" event.
//
// Invariant: if a fact of a log may have been dropped, in this process or an earlier one, and
// the sidecar has not taken a "lost" since, then the log is due or is not whole. No batch
// has a fact of such a log without a "lost" before it.
type losses struct {
	// due is the losses to report as soon as can be.
	due map[string]debt
	// whole is false for a log whose loss can wait for its next fact. One that is not listed is as firstRun says.
	whole    map[string]bool
	firstRun bool
}

// debt has two tickets: the sidecar has heard of the log's losses before first, and last is the latest loss.
type debt struct{ first, last uint64 }

func (l *losses) add(log string, ticket uint64) {
	owed, found := l.due[log]
	if !found {
		if owed = (debt{ticket, ticket}); len(l.due) >= maxLogs {
			clear(l.due)
			l.forget()
		}
	}
	l.due[log] = debt{min(owed.first, ticket), max(owed.last, ticket)}
}

// before says whether a "lost" must come before a fact, and gives the ticket of the last loss that it covers.
func (l *losses) before(f *fact) (last uint64, owed bool) {
	if whole, listed := l.whole[f.log]; !whole && (listed || !l.firstRun) {
		l.add(f.log, f.ticket)
		l.mark(f.log, true)
	}
	debt, owed := l.due[f.log]
	return debt.last, owed
}

// told takes note of a "lost" that has arrived. A fact that was dropped while it was on its way needs another.
// So does one with older facts still in the queue, whose head has a ticket: the sidecar allows for a loss
// only for --in-flight, and the backlog might use that up.
func (l *losses) told(log string, last, head uint64) {
	if owed := l.due[log]; owed.last > last || head < owed.last {
		l.due[log] = debt{last + 1, owed.last}
	} else {
		delete(l.due, log)
	}
}

// postpone is for a "lost" that the sidecar refuses, as it may for a log that it will not keep.
func (l *losses) postpone(log string) {
	delete(l.due, log)
	l.mark(log, false)
}

func (l *losses) mark(log string, whole bool) {
	if len(l.whole) >= maxLogs {
		l.forget()
	}
	l.whole[log] = whole
}

// forget makes room by taking every log to have lost something.
func (l *losses) forget() {
	clear(l.whole)
	l.firstRun = false
}

// anyThrough reports whether a loss with this ticket or an earlier one is due.
func (l *losses) anyThrough(ticket uint64) bool {
	for _, owed := range l.due {
		if owed.first <= ticket {
			return true
		}
	}
	return false
}
