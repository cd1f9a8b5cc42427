package logs

import (
	"time"

	"github.com/assent-go/assent/impl/core/record"
)

// The logs share one retention. Any of them may use all of it, and when together they hold
// more, each is trimmed to its share. Half of the retention is shared equally. The other half goes by need:
// by a log's new facts, and by its slots that are not yet certified.
//
// A trim is Evict and a turnover of proposals, which the models of one log allow at any time.

// LeastKept is how many slots a log keeps however many logs there are.
const LeastKept = 32

// share is a log's part of the budget.
type share struct {
	// load is its record's, and facts counts those since the last trim.
	load, facts int
	// turned is when its proposals were last turned over for a trim.
	turned time.Duration
}

// budget has the sums over the logs.
type budget struct{ load, facts int }

func (b *budget) charge(log *Log, batch *record.Batch) {
	facts := len(batch.Facts) + len(batch.Operations) + len(batch.Rows)
	log.facts, b.facts = log.facts+facts, b.facts+facts
}

func (b *budget) weigh(log *Log) {
	load := log.Member().Record().Load()
	b.load, log.load = b.load+load-log.load, load
}

func (l *Log) need() int {
	member := l.Member()
	high, through := member.Record().Log.High(), member.Certified()
	return l.facts + int(min(uint64(l.load), high.Slot-min(high.Slot, through.Slot)))
}

// Trim is a batch that trims a log. A host stores it and gives it to the log as it does any other.
type Trim struct {
	Log   *Log
	Batch *record.Batch
}

// Trims returns those that are due. It leaves an eighth of the retention free, so they are seldom.
func (m *Machine) Trims() (trims []Trim) {
	count, retention := len(m.logs), m.config.Keeping.Retention
	limit := max(retention, 2*LeastKept*count)
	if count == 1 || retention == 0 || m.budget.load <= limit || m.budget.facts < limit/8 {
		return nil
	}
	logs, needs := m.inOrder(), 0
	for _, log := range logs {
		needs += log.need()
	}
	for _, log := range logs {
		part := (1/float64(count) + float64(log.need())/float64(needs)) / 2
		if trim, due := m.trim(log, max(int(part*float64(limit)*7/8), LeastKept)); due {
			trims = append(trims, Trim{log, &record.Batch{Trim: trim}})
		}
		log.facts = 0
	}
	m.budget.facts = 0
	return trims
}

// trim lets proposals go as a retention of keep would. An older generation that is too large goes too, once it is past the in-flight bound.
func (m *Machine) trim(log *Log, keep int) (trim record.Trim, due bool) {
	recent, older := log.Member().Record().Generations()
	trim = record.Trim{Keep: keep, TurnOver: recent >= keep || older > 2*keep && m.now-log.turned >= m.config.Agent.InFlight}
	if trim.TurnOver {
		log.turned = m.now
	}
	return trim, trim.TurnOver || log.load > keep
}
