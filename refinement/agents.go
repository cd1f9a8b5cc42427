package refinement

import (
	"maps"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

var everySlot = machines.Range{Hi: math.MaxUint64}

// Facts is facts[n].
func (m *Mapping) Facts(member *machines.Member) value.Value {
	record := member.Record()
	var proposed []value.Value
	for digest, name := range m.values {
		if record.Proposed(digest) {
			proposed = append(proposed, name)
		}
	}
	return value.Record(value.Fields{
		"log":      m.pairs(claims(&record.Log, everySlot)),
		"internal": m.entries(&record.Log, func(entry *machines.Entry) bool { return entry.Internal }),
		"proposed": value.Set(proposed...),
		"lost":     value.Bool(member.Completeness().Doubtful.Set),
	})
}

// Member is member[n].
func (m *Mapping) Member(member *machines.Member) value.Value {
	log := &member.Record().Log
	var dirty []machines.Range
	for _, waiting := range log.Dirty.Ranges() {
		dirty = append(dirty, waiting.Range)
	}
	var scanned []machines.Range
	if r, held := member.Scanned(); held {
		scanned = append(scanned, r)
	}
	return value.Record(value.Fields{
		"dirty":        Slots(dirty...),
		"vouched":      m.entries(log, func(entry *machines.Entry) bool { return entry.Vouched }),
		"scanned":      Slots(scanned...),
		"findings":     m.findings(member.Findings()),
		"acknowledged": Slots(member.Findings().Acknowledged...),
		"doubts":       doubts(member.News()),
		"through":      mark(member.Through()),
		"certified":    mark(member.Certified()),
	})
}

// Auditor is auditor[n], at a node whose latest round is still running or is over.
func (m *Mapping) Auditor(auditor *machines.Auditor, latest Round, running bool) value.Value {
	if auditor == nil {
		return None
	}
	judged := latest.query.Pairs
	if running {
		judged = latest.previous
	}
	var agenda []value.Value
	for item, query := range auditor.Agenda() {
		agenda = append(agenda, m.task(query, m.suspects(auditor, item)))
	}
	return value.Record(value.Fields{
		"agenda":       value.Tuple(agenda...),
		"findings":     m.findings(auditor.Findings()),
		"acknowledged": Slots(auditor.Findings().Acknowledged...),
		"doubts":       Slots(auditor.Doubts()...),
		"outcome":      m.outcome(auditor.Outcome(), judged, auditor.News()),
	})
}

func (m *Mapping) suspects(auditor *machines.Auditor, item int) value.Value {
	var suspects []value.Value
	for key, offender := range auditor.Suspects(item) {
		suspects = append(suspects, value.Record(value.Fields{
			"kind":  value.String(string(key.Kind)),
			"slot":  value.Int(key.Slot),
			"value": when(key.Kind == spec.Validity, m.claim(machines.Claim{Digest: offender}), None),
		}))
	}
	return value.Set(suspects...)
}

// View is a view with its tree. No one agent holds that: each knows only its own links.
type View struct {
	ID value.Value
	// Parents has the parent of each member. The root is its own.
	Parents map[machines.Rank]machines.Rank
}

// Value is view[n].
func (v View) Value() value.Value {
	tree := map[value.Value]value.Value{}
	for member, parent := range v.Parents {
		tree[Node(member)] = when(parent == member, None, Node(parent))
	}
	return value.Record(value.Fields{"id": v.ID, "tree": value.Function(tree)})
}

// Links is a member's place in the view's tree.
func (v View) Links(member machines.Rank) machines.Links {
	links := machines.Links{IsRoot: v.Parents[member] == member, Parent: v.Parents[member]}
	for _, other := range slices.Sorted(maps.Keys(v.Parents)) {
		if other != member && v.Parents[other] == member {
			links.Children = append(links.Children, other)
		}
	}
	return links
}

// claims lists all that a lane holds in a range: its values in order, and then its empty slots.
func claims(lane *machines.Lane, r machines.Range) (pairs []machines.Pair) {
	for slot := range lane.Within(r) {
		for entry := range lane.At(slot) {
			pairs = append(pairs, machines.Pair{Slot: slot, Claim: entry.Claim()})
		}
	}
	for empty := range lane.EmptyWithin(r) {
		for slot := empty.Lo; slot <= empty.Hi; slot++ {
			pairs = append(pairs, machines.Pair{Slot: slot, Claim: machines.Claim{Empty: true}})
		}
	}
	return pairs
}

func (m *Mapping) entries(lane *machines.Lane, marked func(*machines.Entry) bool) value.Value {
	var pairs []machines.Pair
	for slot := range lane.Within(everySlot) {
		for entry := range lane.At(slot) {
			if marked(entry) {
				pairs = append(pairs, machines.Pair{Slot: slot, Claim: entry.Claim()})
			}
		}
	}
	return m.pairs(pairs)
}

func doubts(news *machines.News) value.Value {
	if news == nil || !news.Doubted {
		return value.Set()
	}
	return Slots(news.Doubts)
}
