package refinement

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// Facts is facts[n].
func (m *Mapping) Facts(member *rounds.Member) value.Value {
	facts := member.Record()
	return value.Record(value.Fields{
		"log":      m.pairs(claims(&facts.Log, slots.All)),
		"internal": m.entries(&facts.Log, func(entry *record.Entry) bool { return entry.Internal }),
		"proposed": m.proposed(facts),
		"lost":     value.Bool(member.Completeness().Doubtful.Set),
	})
}

func (m *Mapping) proposed(facts *record.Record) value.Value {
	var proposed []value.Value
	for digest, name := range m.values {
		if facts.Proposed(digest) {
			proposed = append(proposed, name)
		}
	}
	return value.Set(proposed...)
}

// Member is member[n].
func (m *Mapping) Member(member *rounds.Member) value.Value {
	log := &member.Record().Log
	var scanned []slots.Range
	if r, held := member.Scanned(); held {
		scanned = append(scanned, r)
	}
	return value.Record(value.Fields{
		"dirty":        Slots(slices.Collect(log.Dirty.Within(slots.All))...),
		"vouched":      m.entries(log, func(entry *record.Entry) bool { return entry.Vouched }),
		"scanned":      Slots(scanned...),
		"findings":     m.findings(member.Findings()),
		"acknowledged": Slots(member.Findings().Acknowledged.Slots[rounds.Log]...),
		"doubts":       doubts(member.News()),
		"through":      mark(member.Through()),
		"certified":    mark(member.Certified()),
	})
}

// Auditor is auditor[n].
func (m *Mapping) Auditor(auditor *rounds.Auditor, latest Round) value.Value {
	if auditor == nil {
		return None
	}
	judged := latest.query.Pairs
	if auditor.Phase() == rounds.Asking {
		judged = latest.previous
	}
	var agenda []value.Value
	for item, query := range auditor.Agenda() {
		agenda = append(agenda, m.task(query, m.suspects(auditor, item)))
	}
	return value.Record(value.Fields{
		"agenda":       value.Tuple(agenda...),
		"findings":     m.findings(auditor.Findings()),
		"acknowledged": Slots(auditor.Findings().Acknowledged.Slots[rounds.Log]...),
		"doubts":       Slots(auditor.Doubts()...),
		"outcome":      m.outcome(auditor.Outcome(), judged, auditor.News()),
	})
}

func (m *Mapping) suspects(auditor *rounds.Auditor, item int) value.Value {
	var suspects []value.Value
	for key, offender := range auditor.Suspects(item) {
		suspects = append(suspects, value.Record(value.Fields{
			"kind":  value.String(string(key.Kind)),
			"slot":  value.Int(key.Slot),
			"value": when(key.Kind == spec.Validity, m.claim(record.Claim{Digest: offender}), None),
		}))
	}
	return value.Set(suspects...)
}

// View is a view with its tree. No one agent holds that: each knows only its own links.
type View struct {
	ID value.Value
	// Parents has the parent of each member. The root is its own.
	Parents map[peer.Rank]peer.Rank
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
func (v View) Links(member peer.Rank) peer.Links {
	links := peer.Links{IsRoot: v.Parents[member] == member, Parent: v.Parents[member]}
	for _, other := range slices.Sorted(maps.Keys(v.Parents)) {
		if other != member && v.Parents[other] == member {
			links.Children = append(links.Children, other)
		}
	}
	return links
}

// claims lists all that a lane holds in a range: its values in order, and then its empty slots.
func claims(lane *record.Lane, r slots.Range) (pairs []rounds.Pair) {
	for slot := range lane.Within(r) {
		for claim := range lane.At(slot) {
			pairs = append(pairs, rounds.Pair{Slot: slot, Claim: claim})
		}
	}
	for empty := range lane.EmptyWithin(r) {
		for slot := empty.Lo; slot <= empty.Hi; slot++ {
			pairs = append(pairs, rounds.Pair{Slot: slot, Claim: record.Claim{Empty: true}})
		}
	}
	return pairs
}

func (m *Mapping) entries(lane *record.Lane, marked func(*record.Entry) bool) value.Value {
	var pairs []rounds.Pair
	for slot := range lane.Within(slots.All) {
		for claim, entry := range lane.At(slot) {
			if marked(entry) {
				pairs = append(pairs, rounds.Pair{Slot: slot, Claim: claim})
			}
		}
	}
	return m.pairs(pairs)
}

func doubts(news *rounds.News) value.Value {
	if news == nil || !news.Doubted {
		return value.Set()
	}
	return Slots(news.Doubts)
}
