package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// suspect is a proven violation whose groups are not yet known.
type suspect struct {
	finding.Key
	// value is the offending one, for validity, once and rejected.
	value digest.Digest
}

// accuse counts violations, and asks for the groups of those low enough to be listed.
func (a *Auditor) accuse(lane Lane, suspects []suspect) {
	slices.SortStableFunc(suspects, func(x, y suspect) int { return x.Compare(y.Key) })
	name := task{query: Query{Kind: Name, Lane: lane}}
	for _, suspect := range slices.Compact(suspects) {
		if a.findings.IsAcknowledged(lane, suspect.Slot) {
			continue
		}
		a.countOnce(suspect.Key)
		named := slices.Contains(name.query.Slots, suspect.Slot)
		if !a.findings.Admits(suspect.Key) || !named && len(name.query.Slots) == spec.MaxViolations {
			name.unlisted = append(name.unlisted, suspect.Key)
			continue
		}
		name.suspects = append(name.suspects, suspect)
		if !named {
			name.query.Slots = append(name.query.Slots, suspect.Slot)
		}
	}
	if len(name.suspects) > 0 {
		a.agenda = append(a.agenda, name)
	} else if len(name.unlisted) > 0 {
		a.announce(finding.Unlist(name.unlisted))
	}
}

func (a *Auditor) countOnce(key finding.Key) {
	sort := key.At(0)
	if a.counted[sort] == nil {
		a.counted[sort] = &slots.Set{}
	}
	if !a.outcome.Forgotten[key.Lane()].Reaches(key.Slot) && a.counted[sort].Add(slots.One(key.Slot)) {
		a.count++
	}
}

// sign answers a Name for one slot: it puts the member's name to its claims.
func (m *Member) sign(lane *record.Lane, slot uint64) finding.Groups {
	claims := lane.Claims(slot)
	slices.SortFunc(claims, record.Claim.Compare)
	return each(claims, func(claim record.Claim) finding.Group {
		return finding.Group{Claim: claim, Nodes: []string{m.name}}
	})
}

func (a *Auditor) judgeName(done *task, groups []finding.Groups) {
	found := finding.Unlist(done.unlisted)
	for _, suspect := range done.suspects {
		claims := groups[slices.Index(done.query.Slots, suspect.Slot)]
		found = found.Combine(finding.Set{Lowest: []finding.Finding{{Key: suspect.Key, Groups: suspect.evidence(claims)}}})
	}
	a.announce(found)
}

// evidence picks, from all claims about the slot, those that make the violation.
func (s suspect) evidence(claims finding.Groups) (evidence finding.Groups) {
	switch s.Kind {
	case spec.Irrevocability:
		return claims.Torn()
	case spec.Validity, spec.Once, spec.Rejected:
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
