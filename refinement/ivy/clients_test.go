package ivy

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func TestClientInvariantsHoldInGo(t *testing.T) {
	explore(t, "clients", 40, func(r *run) { playClients(r, func(*rounds.Outcome) {}) })
}

func TestAnOutcomeThatDoesNotOvertakeLosesAStaleRead(t *testing.T) {
	breaks(t, "clients", "protocol_stale_pair_is_pursued", func(r *run) {
		playClients(r, func(o *rounds.Outcome) { o.Ordered.Overtaking = 0 })
	})
}

// clientMap maps a lockstep to clients.ivy. A time is its own element, and 0 is unknown.
type clientMap struct{ *lockstep }

var (
	allTimes = Count(6)
	// A read has the first, as a claim of emptiness has.
	clientValues = Count(3)
)

func playClients(r *run, tamper func(*rounds.Outcome)) {
	l := newLockstep(r, rounds.Checks{})
	l.tamper = tamper
	r.Range("slot", allSlots...)
	r.Range("value", clientValues...)
	r.Range("time", allTimes...)
	r.Put("none", emptyValue)
	l.play(clientMap{l})
}

func everyStart(visit func(s, x, t int)) {
	for _, s := range allSlots {
		for _, x := range clientValues {
			for _, t := range allTimes {
				visit(s, x, t)
			}
		}
	}
}

func (c clientMap) precedes(end record.Time, start int) bool {
	return end.Precedes(record.Time(start), c.config.Skew)
}

// report mostly gives a slot the value that the others do, and times that grow with it.
func (c clientMap) report(n int) {
	s := pick(c.run, allSlots...)
	x, start := 1+s%2, 1+s
	if c.oneIn(8) {
		x = 3 - x
	}
	if c.oneIn(3) {
		c.members[n].Decide(record.Decision{Slot: uint64(s), Digest: digests[x]})
		c.Set("spec.decided", true, s, x)
		return
	}
	if c.oneIn(2) {
		x = emptyValue
	}
	if c.oneIn(2) {
		start = pick(c.run, allTimes...)
	}
	end := record.Time(start + pick(c.run, 0, 0, 1))
	c.members[n].Serve(record.Operation{Slot: uint64(s), Start: record.Time(start), End: end, Value: digests[x], Read: x == emptyValue})
	c.served(n, s, x, start, end)
}

// served is the ghost code of spec.serve.
func (c clientMap) served(n, s, x, start int, end record.Time) {
	c.Set("spec.began", true, s, x, start)
	c.Add("spec.told", x != emptyValue, s, x)
	c.Add("spec.late", c.Holds("spec.waited", s, x), s, x)
	for _, t := range allTimes {
		c.Add("spec.ended", c.precedes(end, t), s, t)
		for below := range s {
			c.Add("spec.ended_above", c.precedes(end, t), below, t)
		}
		c.Add("spec.retry", x != emptyValue && start < t, n, s, x, t)
		c.Add("spec.retried", x != emptyValue && start < t, s, x, t)
	}
}

func (c clientMap) read(v, n int) {
	c.readMember(n)
	c.readAuditor(v)
}

func (c clientMap) readMember(n int) {
	facts, asked := c.members[n].Record(), c.members[n].Answered()
	listed := uint32(0)
	for _, s := range allSlots {
		var operations []record.Operation
		var fresh bool
		for served := range facts.Timeline.Within(one(s)) {
			operations, fresh = slices.Collect(served.Operations()), served.IsFresh()
		}
		c.Set("sync.served", len(operations) > 0, n, s)
		// In Ivy an end stops being fresh when its row is listed. Go waits for the outcome, which matters only once slots are evicted.
		if asked.Kind == rounds.Order && asked.Range.Contains(uint64(s)) && len(operations) > 0 && listed < asked.Page {
			fresh = fresh && facts.Clients.Dirty.Contains(uint64(s))
			listed++
		}
		c.Set("sync.is_fresh", fresh, n, s)
		c.Set("sync.dirty", facts.Clients.Dirty.Contains(uint64(s)), n, s)
		c.Set("sync.log_dirty", facts.Log.Dirty.Contains(uint64(s)), n, s)
		c.Set("sync.lossy", false, n, s)
		above := facts.Timeline.Over(slots.Range{Lo: uint64(s + 1), Hi: slots.All.Hi}).End
		for _, t := range allTimes {
			c.Set("sync.ended", c.precedes(facts.Timeline.Over(one(s)).End, t), n, s, t)
			c.Set("sync.ended_above", c.precedes(above, t), n, s, t)
		}
		for _, x := range clientValues {
			c.Set("sync.claim", slices.Contains(facts.Log.Claims(uint64(s)), record.Claim{Digest: digests[x]}), n, s, x)
			c.readStarts(n, s, x, operations)
		}
	}
}

func (c clientMap) readStarts(n, s, x int, operations []record.Operation) {
	var starts []int
	for _, o := range operations {
		if o.Value == digests[x] {
			starts = append(starts, int(o.Start))
		}
	}
	told := x != emptyValue && len(starts) > 0
	c.Set("sync.told", told, n, s, x)
	for _, t := range allTimes {
		c.Set("sync.began", slices.Contains(starts, t), n, s, x, t)
		c.Set("sync.retry", told && slices.Min(starts) < t, n, s, x, t)
	}
}

func (c clientMap) readAuditor(v int) {
	view := c.views[v]
	unheld, unproven, awaited := view.ClientDoubts()
	agenda := view.Counting().Agenda
	c.Set("sync.whole", c.isWhole(v), v)
	for _, s := range allSlots {
		c.Set("sync.agenda", c.isOnAgenda(v, rounds.Clients, s, rounds.Order), v, c.Constant("order_query"), s)
		c.Set("sync.agenda", c.isOnAgenda(v, rounds.Clients, s, rounds.Examine), v, c.Constant("examine"), s)
		c.Set("sync.agenda", c.isOnAgenda(v, rounds.Log, s, rounds.Scan), v, c.Constant("scan"), s)
		c.Set("sync.agenda", c.isOnAgenda(v, rounds.Log, s, rounds.List, rounds.Ask), v, c.Constant("ask"), s)
		c.Set("sync.unheld", among(unheld, s), v, s)
		c.Set("sync.unproven", among(unproven, s), v, s)
		c.Add("spec.reported", c.hasFound(v, spec.Stale, s), c.Constant("stale"), s)
		c.Add("spec.reported", c.hasFound(v, spec.Durability, s), c.Constant("durability"), s)
		// The auditor does not show which value a second look is for, so this takes it to be for each.
		ripe := slices.ContainsFunc(agenda, func(t rounds.Task) bool { return t.Ripe && isAbout(&t.Query, int(rounds.Clients), s) })
		for _, x := range clientValues[1:] {
			c.Set("sync.awaited", among(awaited, s), v, s, x)
			c.Set("sync.ripe", ripe, v, s, x)
			c.Add("spec.waited", ripe, s, x)
		}
	}
}

func (c clientMap) begun(v int) {
	q := &c.views[v].query
	kind, known := map[rounds.Kind]string{rounds.Order: "order_query", rounds.Examine: "examine", rounds.Scan: "scan", rounds.Ask: "ask"}[q.Kind]
	if !known {
		kind = "poll"
	}
	c.Put("kind_of", c.Constant(kind), v)
	c.Put("lowest", int(q.Range.Lo), v)
	c.Put("highest", int(min(q.Range.Hi, uint64(len(allSlots)))), v)
	for _, s := range allSlots {
		c.Set("lists", known && isAbout(q, int(q.Lane), s), v, s)
	}
	c.readTimetable(v, &rounds.Timetable{})
}

// contributed takes the timetable from Go's own sum. The other totals are ghosts of the members' records.
func (c clientMap) contributed(v, n int) {
	c.readMember(n)
	c.readTimetable(v, &c.views[v].total.Timetable)
	everyStart(func(s, x, t int) {
		c.Add("sync.total_began", c.Holds("sync.began", n, s, x, t), v, s, x, t)
		c.Add("sync.total_retry", c.Holds("sync.retry", n, s, x, t), v, s, x, t)
		c.Add("sync.total_ended", c.Holds("sync.ended", n, s, t), v, s, t)
		c.Add("sync.total_above", c.Holds("sync.ended_above", n, s, t), v, s, t)
		c.Add("sync.total_told", c.Holds("sync.told", n, s, x), v, s, x)
		c.Add("sync.total_claim", c.Holds("sync.claim", n, s, x), v, s, x)
	})
	for _, answer := range c.views[v].total.Cases {
		c.Add("sync.total_lossy", answer.Lossy, v, int(answer.Slot))
	}
}

func (c clientMap) readTimetable(v int, table *rounds.Timetable) {
	rows := map[int]rounds.Timing{}
	for _, row := range table.Rows {
		rows[int(row.Slot)] = row
	}
	full := len(rows) > 0 && len(rows) >= int(table.Page)
	everyStart(func(s, x, t int) {
		latest := rows[s].Ack
		if x == emptyValue {
			latest = rows[s].Read
		}
		c.Set("sync.total_start", record.Time(t) <= latest, v, s, x, t)
		c.Set("sync.total_suspect", rows[s].Suspect, v, s)
		c.Set("sync.total_cut", !c.views[v].query.Range.Contains(uint64(s)) || full && table.Rows[len(rows)-1].Slot < uint64(s), v, s)
		c.Set("sync.total_fresh", c.precedes(table.Fresh, t), v, t)
		c.Set("sync.total_before", record.Time(t) <= table.Before, v, s, t)
	})
}

func (c clientMap) judged(v int) {
	q, outcome := &c.views[v].query, c.views[v].Outcome()
	c.Set("sync.unheard", c.views[v].Phase() != rounds.Idle, v)
	everyStart(func(s, _, t int) {
		c.Set("sync.outcome_overtakes", uint64(s) < q.Range.Lo && c.precedes(outcome.Ordered.Overtaking, t), v, s, t)
		c.Set("sync.outcome_open", false, v, s)
	})
	for i, judgement := range outcome.Asked {
		c.Add("sync.outcome_open", judgement.Open, v, int(q.Pairs[i].Slot))
		c.Add("sync.disputed", judgement.Open, v, int(q.Pairs[i].Slot))
	}
}

func (c clientMap) raised(_ int, found finding.Finding) {
	later := found.Inversion.Later
	everyStart(func(s, x, t int) {
		here := uint64(s) == found.Slot
		c.Set("sync.inverted", here && found.Kind == spec.Stale && later.Value == digests[x] && later.Start == record.Time(t), s, x, t)
		c.Set("sync.broken", here && found.Kind == spec.Durability, s)
	})
	c.note(c.Assert("stale_is_complete"))
	c.note(c.Assert("durability_is_complete"))
}

func (c clientMap) rest(v int) {
	c.note(c.Assert("stale_is_sound", v))
	c.note(c.Assert("durability_is_sound", v))
}
