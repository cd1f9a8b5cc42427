package auditor

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/spec"
)

// suspect is a proven violation whose groups are not yet known.
type suspect struct {
	finding.Key
	// value is the offending one, for validity and once.
	value digest.Digest
}

func suspectAt(slot uint64, kind spec.Kind) suspect {
	return suspect{Key: finding.Key{Slot: slot, Kind: kind}}
}

func suspectOf(slot uint64, kind spec.Kind, value digest.Digest) suspect {
	return suspect{finding.Key{Slot: slot, Kind: kind}, value}
}

// accuse counts violations, and asks for the groups of those low enough to be listed.
func (m *Machine) accuse(lane query.Lane, suspects []suspect) {
	slices.SortStableFunc(suspects, func(a, b suspect) int { return a.Compare(b.Key) })
	name := task{query: query.Query{Kind: query.Name, Lane: lane}}
	for _, suspect := range slices.Compact(suspects) {
		if m.findings.Acknowledged.Contains(suspect.Slot) {
			continue
		}
		m.countOnce(suspect.Key)
		named := slices.Contains(name.query.Slots, suspect.Slot)
		if !m.findings.Admits(suspect.Key) || !named && len(name.query.Slots) == spec.MaxViolations {
			continue
		}
		name.suspects = append(name.suspects, suspect)
		if !named {
			name.query.Slots = append(name.query.Slots, suspect.Slot)
		}
	}
	if len(name.suspects) > 0 {
		m.agenda = append(m.agenda, name)
	}
}

func (m *Machine) countOnce(key finding.Key) {
	sort := finding.Key{Kind: key.Kind, Predicate: key.Predicate}
	if m.counted[sort] == nil {
		m.counted[sort] = &slots.Set{}
	}
	if !m.forgotten.Reaches(key.Slot) && m.counted[sort].Add(slots.One(key.Slot)) {
		m.count++
	}
}

func (m *Machine) judgeName(done task, groups []finding.Groups) {
	var found finding.Set
	for _, suspect := range done.suspects {
		claims := groups[slices.Index(done.query.Slots, suspect.Slot)]
		found = found.Combine(finding.Set{Lowest: []finding.Finding{{Key: suspect.Key, Groups: suspect.evidence(claims)}}})
	}
	m.announce(found)
	// An alarm does not wait for the interval.
	m.pace.notBefore = 0
}

// evidence picks, from all claims about the slot, those that make the violation.
func (s suspect) evidence(claims finding.Groups) (evidence finding.Groups) {
	switch s.Kind {
	case spec.Irrevocability:
		return claims.Torn()
	case spec.Validity, spec.Once:
		for _, group := range claims {
			if !group.Claim.Empty && group.Claim.Digest == s.value {
				evidence = evidence.Combine(finding.Groups{{Claim: record.Claim{Digest: s.value}, Nodes: group.Nodes}})
			}
		}
		return evidence
	default:
		return claims
	}
}
