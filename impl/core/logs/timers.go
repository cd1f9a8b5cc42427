package logs

import (
	"time"

	"github.com/assent-go/assent/impl/core/agent"
)

// timer is when a log's next step is due. place is its index in the heap plus one, or zero if it is never due.
type timer struct {
	wake  time.Duration
	place int
}

// timers is a binary heap of logs, with the one that is due first at the top.
type timers []*Log

func (t timers) next() time.Duration {
	if len(t) == 0 {
		return agent.Never
	}
	return t[0].wake
}

func (t *timers) set(log *Log, wake time.Duration) {
	switch log.wake = wake; {
	case wake != agent.Never && log.place == 0:
		*t = append(*t, log)
		log.place = len(*t)
		t.fix(log.place - 1)
	case wake != agent.Never:
		t.fix(log.place - 1)
	case log.place != 0:
		at, last := log.place-1, len(*t)-1
		t.swap(at, last)
		if (*t)[last], *t, log.place = nil, (*t)[:last], 0; at < last {
			t.fix(at)
		}
	}
}

// fix moves one log up or down to its place.
func (t timers) fix(at int) {
	for ; at > 0 && t[at].wake < t[(at-1)/2].wake; at = (at - 1) / 2 {
		t.swap(at, (at-1)/2)
	}
	for child := 2*at + 1; child < len(t); at, child = child, 2*child+1 {
		if child+1 < len(t) && t[child+1].wake < t[child].wake {
			child++
		}
		if t[at].wake <= t[child].wake {
			return
		}
		t.swap(at, child)
	}
}

func (t timers) swap(i, j int) {
	t[i], t[j] = t[j], t[i]
	t[i].place, t[j].place = i+1, j+1
}
