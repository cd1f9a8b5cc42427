package ivy

import (
	"cmp"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// A run has four slots and three values. The stray one is never proposed.
const (
	emptyValue = 0
	strayValue = 3
)

var (
	allSlots  = Count(4)
	allValues = Count(4)
	// digests has each value's. That of a claim of emptiness is zero.
	digests = []digest.Digest{{}, {1}, {2}, {3}}

	kinds    = map[rounds.Kind]string{rounds.Scan: "scan", rounds.List: "list", rounds.Ask: "ask", rounds.Survey: "survey"}
	findings = map[spec.Kind]string{spec.Agreement: "conflicting", spec.Irrevocability: "conflicting", spec.Validity: "unproposed"}
)

type claim struct{ slot, value int }

func valueOf(digest digest.Digest) int { return slices.Index(digests, digest) }

func claimOf(pair rounds.Pair) claim { return claim{int(pair.Slot), valueOf(pair.Claim.Digest)} }

func one(s int) slots.Range { return slots.Range{Lo: uint64(s), Hi: uint64(s)} }

func inTheLog(s int) (dealt finding.Acknowledgement) {
	dealt.Slots[rounds.Log] = []slots.Range{one(s)}
	return dealt
}

func (l *logMap) readMember(n int, member *rounds.Member) {
	log := &member.Record().Log
	scanned, held := member.Scanned()
	for _, s := range allSlots {
		claims := log.Claims(uint64(s))
		l.Set("spec.reached", log.Reach().Reaches(uint64(s)), n, s)
		l.Set("sync.claimed", len(claims) > 0, n, s)
		l.Set("sync.twice", log.Torn(one(s)), n, s)
		l.Set("sync.dirty", log.Dirty.Overlaps(one(s)), n, s)
		l.Set("sync.scanned", held && scanned.Contains(uint64(s)), n, s)
		var entries [strayValue + 1]record.Entry
		for _, entry := range log.At(uint64(s)) {
			entries[valueOf(entry.Digest)] = *entry
		}
		for _, x := range allValues {
			l.Set("spec.claim", slices.Contains(claims, record.Claim{Digest: digests[x], Empty: x == emptyValue}), n, s, x)
			l.Set("sync.marked", entries[x].Internal, n, s, x)
			l.Set("sync.remembered", entries[x].Vouched, n, s, x)
		}
	}
	for _, x := range allValues {
		l.Set("sync.on_record", member.Record().Proposed(digests[x]), n, x)
	}
	l.Set("sync.lossy", member.Completeness().Doubtful.Set, n)
	l.readCertificates(n, member)
	l.Set("sync.informed", member.Phase() != rounds.Uninformed, n)
	l.readFindings("sync.knows", n, member.Findings())
}

func (l *logMap) readCertificates(n int, member *rounds.Member) {
	for _, s := range allSlots {
		l.Set("sync.certified", member.Through().Reaches(uint64(s)), l.Constant("of_view"), n, s)
		l.Set("sync.certified", member.Certified().Reaches(uint64(s)), l.Constant("of_roster"), n, s)
	}
}

func (l *logMap) readFindings(relation string, holder int, set finding.Set) {
	for _, s := range allSlots {
		l.Set(relation, set.IsAcknowledged(rounds.Log, uint64(s)), holder, l.Constant("acknowledged"), s)
		l.Set(relation, false, holder, l.Constant("conflicting"), s)
		l.Set(relation, false, holder, l.Constant("unproposed"), s)
	}
	for _, found := range set.Lowest {
		l.Set(relation, true, holder, l.Constant(findings[found.Kind]), int(found.Slot))
	}
}

// readAuditor counts a violation as found once it is proved, a round before Name gives its groups.
func (l *logMap) readAuditor(v int, auditor *rounds.Auditor) {
	agenda := auditor.Agenda()
	l.readFindings("sync.found", v, auditor.Findings())
	l.readFindings("sync.to_name", v, finding.Set{})
	for item := range agenda {
		for key := range auditor.Suspects(item) {
			l.Set("sync.found", true, v, l.Constant(findings[key.Kind]), int(key.Slot))
			l.Set("sync.to_name", true, v, l.Constant(findings[key.Kind]), int(key.Slot))
		}
	}
	l.Set("sync.to_survey", slices.ContainsFunc(agenda, func(q rounds.Query) bool { return q.Kind == rounds.Survey }), v)
	planned := func(kind rounds.Kind, s int) bool {
		return slices.ContainsFunc(agenda, func(q rounds.Query) bool { return q.Kind == kind && q.Range.Contains(uint64(s)) })
	}
	for _, s := range allSlots {
		l.Set("sync.to_scan", planned(rounds.Scan, s), v, s)
		l.Set("sync.to_list", planned(rounds.List, s), v, s)
		l.Set("sync.doubt", slices.ContainsFunc(auditor.Doubts(), one(s).Overlaps), v, s)
		for _, x := range allValues {
			l.Set("sync.to_ask", false, v, s, x)
			l.Set("sync.outcome_vouched", false, v, s, x)
		}
	}
	for _, query := range agenda {
		for _, pair := range query.Pairs {
			l.Set("sync.to_ask", true, v, claimOf(pair).slot, claimOf(pair).value)
		}
	}
	l.readOutcome("sync.outcome_", v, v, auditor.Outcome())
}

// readOutcome fills the relations with a prefix in their names: those of an auditor, or those of a query.
func (l *logMap) readOutcome(prefix string, holder, v int, outcome rounds.Outcome) {
	l.Set(prefix+"clean", outcome.Clean, holder)
	for i, pair := range l.judged[v].Pairs {
		l.Set(prefix+"vouched", outcome.Vouched.Get(i), holder, claimOf(pair).slot, claimOf(pair).value)
	}
	for _, s := range allSlots {
		l.Set(prefix+"certified", outcome.Settled && outcome.Through.Reaches(uint64(s)), holder, s)
	}
	l.readFindings(prefix+"found", holder, cmp.Or(outcome.News, &rounds.News{}).Findings)
}

func (l *logMap) readVerdict(v int, auditor *rounds.Auditor) {
	for _, s := range allSlots {
		l.Set("verdict.certified", l.Holds("sync.outcome_certified", v, s), s)
		l.Set("verdict.doubted", l.Holds("sync.doubt", v, s), s)
		l.Set("verdict.conflict", false, s)
		for _, x := range allValues {
			l.Set("verdict.invalid", false, s, x)
		}
	}
	for item := range auditor.Agenda() {
		for key, digest := range auditor.Suspects(item) {
			if key.Kind == spec.Validity {
				l.Set("verdict.invalid", true, int(key.Slot), valueOf(digest))
			} else {
				l.Set("verdict.conflict", true, int(key.Slot))
			}
		}
	}
}

func (l *logMap) readQuery(q int, at round, query rounds.Query) {
	kind, modelled := kinds[query.Kind]
	if !modelled {
		kind = "other"
	}
	l.Put("kind_of", l.Constant(kind), q)
	for _, s := range allSlots {
		l.Set("about", (kind == "scan" || kind == "list") && query.Range.Contains(uint64(s)), q, s)
	}
	for _, pair := range query.Pairs {
		l.Set("about", true, q, claimOf(pair).slot)
		l.Set("pair", true, q, claimOf(pair).slot, claimOf(pair).value)
	}
	l.readOutcome("was_", q, at.view, query.Outcome)
}

// noteDigest remembers which claims a member has just digested, so that readSummary can undo the hash.
func (l *logMap) noteDigest(member *rounds.Member, witness rounds.Witness) {
	scanned, held := member.Scanned()
	if _, known := l.digested[witness.Digest]; known || !held {
		return
	}
	var claims []claim
	for s, entry := range member.Record().Log.Within(scanned) {
		claims = append(claims, claim{int(s), valueOf(entry.Digest)})
	}
	for empty := range member.Record().Log.EmptyWithin(scanned) {
		for s := empty.Lo; s <= empty.Hi; s++ {
			claims = append(claims, claim{int(s), emptyValue})
		}
	}
	l.digested[witness.Digest] = claims
}

func (l *logMap) readSummary(t int, at round, summary rounds.Summary, _ int) {
	scan, listing := summary.Scan, summary.Listing
	for flag, shown := range map[string]bool{
		"held": scan.Witness.Knowers > 0, "mixed": scan.Witness.Mixed, "torn": scan.Torn, "valued": scan.Values > 0,
		"incomplete": summary.Completeness.Doubtful.Set,
	} {
		l.Set("shows", shown, t, l.Constant(flag))
	}
	say := func(remark string, said bool, c claim) { l.Set("says", said, t, l.Constant(remark), c.slot, c.value) }
	for i, c := range l.digested[scan.Witness.Digest] {
		say("digest", true, c)
		say("vouched", c.value != emptyValue && scan.Vouched.Get(i), c)
	}
	for _, pair := range listing.Pairs {
		say("listed", true, claimOf(pair))
	}
	asked := l.queries[slices.IndexFunc(l.queries, func(k known[rounds.Query]) bool { return k.round == at })].value
	for i, answer := range summary.Answers {
		say("dissent", answer.Dissent, claimOf(asked.Pairs[i]))
		say("vouched", answer.Vouched, claimOf(asked.Pairs[i]))
	}
	l.readFindings("brought", t, summary.Findings)
	for _, s := range allSlots {
		l.Set("cut", len(listing.Pairs) > 0 && listing.Full() && listing.Pairs[len(listing.Pairs)-1].Slot < uint64(s), t, s)
		l.Set("pending", !summary.Progress.Reached.Reaches(uint64(s)), t, s)
	}
}
