package refinement

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Account is the mapping for Account.tla. This file has the records of Books.tla,
// and audit.go those of Audit.tla.
type Account struct {
	*Mapping
	// Lanes and Slots are the model's Lane, and the highest of its Slot.
	Lanes []rounds.Lane
	Slots uint64
}

var (
	laneNames     = [...]string{rounds.Log: "log", rounds.States: "state", rounds.Clients: "clients", rounds.Terms: "terms"}
	standingNames = [...]string{
		rounds.Waiting: "waiting", rounds.Compared: "compared", rounds.InDoubt: "in doubt",
		rounds.Violated: "violated", rounds.Expired: "expired", rounds.Acknowledged: "acknowledged",
	}
)

// Member is member[n].
func (a Account) Member(member *rounds.Member) value.Value {
	facts, memory, view := member.Record(), member.Memory(), member.ViewAccount()
	var scanned []slots.Range
	if r, held := member.Scanned(); held {
		scanned = append(scanned, r)
	}
	return value.Record(value.Fields{
		"lanes":    a.perLane(func(id rounds.Lane) value.Value { return a.lane(facts.Lanes()[id], memory.Closed[id]) }),
		"resumed":  mark(facts.Log.Resumed()),
		"proposed": a.proposed(facts),
		"lost":     value.Bool(member.Completeness().Doubtful.Reaches(slots.All.Hi)),
		"vouched":  a.entries(&facts.Log, func(entry *record.Entry) bool { return entry.Vouched }),
		"findings": a.findings(member.Findings()),
		"passed":   mark(member.Passed()),
		"cleared":  Slots(memory.Cleared...),
		"view": value.Record(value.Fields{
			"scanned": Slots(scanned...),
			"doubts":  Slots(view.Doubts...),
			"covered": Slots(view.Covered...),
			"gone":    mark(view.Forgotten),
			"passed":  mark(view.Passed),
			"cleared": Slots(view.Cleared...),
		}),
	})
}

func (a Account) lane(lane *record.Lane, closed slots.Mark) value.Value {
	var answered []uint64
	for slot, entry := range lane.Within(slots.All) {
		if entry.Answered {
			answered = append(answered, slot)
		}
	}
	return value.Record(value.Fields{
		"claims":    a.pairs(claims(lane, slots.All)),
		"dirty":     Slots(lane.Dirty.Ranges()...),
		"answered":  value.SetOf(answered, value.Int),
		"closed":    mark(closed),
		"forgotten": mark(lane.Forgotten()),
	})
}

// findings has the fields of NoFindings.
func (a Account) findings(set finding.Set) value.Value {
	return a.perLane(func(id rounds.Lane) value.Value { return laneFindings(set, id) })
}

func laneFindings(set finding.Set, id rounds.Lane) value.Value {
	return value.Record(value.Fields{
		"violated":     Slots(set.Violated(id).Ranges()...),
		"acknowledged": Slots(set.Acknowledged.Slots[id]...),
		"expired":      mark(set.Expired[id].Last),
		"relapse":      value.Int(set.Expired[id].Relapse),
		"excused":      mark(set.Acknowledged.Expired[id]),
		"relapses":     value.Int(set.Acknowledged.Relapses[id]),
	})
}

// Says is says[n] of MCAccount.tla: what the agent tells a user.
func (a Account) Says(state *agent.State) value.Value {
	wait := func(members int) value.Value {
		var answers []value.Value
		for slot := uint64(1); slot <= a.Slots; slot++ {
			standing, _ := state.Wait(slot, members)
			answers = append(answers, value.String(standingNames[standing]))
		}
		return value.Tuple(answers...)
	}
	return value.Record(value.Fields{
		"wait":        wait(len(state.Config().Roster)),
		"waitForView": wait(1),
		"standing": a.perLane(func(id rounds.Lane) value.Value {
			var held []value.Value
			for slot := range state.Member().Record().Lanes()[id].Within(slots.All) {
				held = append(held, value.Tuple(value.Int(slot), value.String(standingNames[state.Member().Standing(id, slot)])))
			}
			return value.Set(held...)
		}),
	})
}

// perLane is [lane \in Lane |-> of(lane)].
func (a Account) perLane(of func(rounds.Lane) value.Value) value.Value {
	fields := value.Fields{}
	for _, id := range a.Lanes {
		fields[laneNames[id]] = of(id)
	}
	return value.Record(fields)
}
