package rounds_test

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

// trio is three members in one view, whose rounds a test runs by hand.
type trio struct {
	a, b, c *rounds.Member
	auditor *rounds.Auditor
}

// newTrio starts where a and b have compared slot 1, and c has resumed beyond it.
func newTrio() trio {
	config := &rounds.Config{Page: 1}
	member := func(rank peer.Rank) *rounds.Member {
		m := rounds.NewMember(config, peer.Roster{"a", "b", "c"}, rank, record.New(record.Config{}), rounds.Memory{})
		m.Install(true)
		return m
	}
	t := trio{member(0), member(1), member(2), rounds.NewAuditor(config, 3, 3)}
	t.a.Decide(decision(1, "x"))
	t.b.Decide(decision(1, "x"))
	t.c.Resume(1)
	t.compare(0, 1)
	return t
}

// compare searches a range, and tells the members what came of it.
func (t trio) compare(low, high uint64) {
	for _, offer := range []rounds.Offer{{}, {Made: true, Range: slots.Range{Lo: low, Hi: high}}, {}, {}} {
		t.auditor.Take(0, rounds.Opening{Offer: offer})
		for query, ready := t.auditor.Begin(); ready; query, ready = t.auditor.Begin() {
			total := t.a.Contribute(query).Combine(t.b.Contribute(query)).Combine(t.c.Contribute(query))
			t.auditor.Conclude(0, &total, false)
		}
	}
}

func (t trio) evictTheFirst() {
	t.a.Evict(rounds.Log, 1)
	t.b.Evict(rounds.Log, 1)
}

func decision(slot uint64, value string) record.Decision {
	return record.Decision{Slot: slot, Digest: digest.XXH3.Sum([]byte(value))}
}

// In each story a node claims that slot 1 is empty, and the value that belies it is
// evicted before the two meet. TLC finds them in tla/Account.tla.
func TestAnEmptyClaimThatIsNeverComparedExpires(t *testing.T) {
	skipping := decision(2, "y")
	skipping.Prev = slots.At(0)
	for name, story := range map[string]func(trio) *rounds.Member{
		"the node has evicted the slot": func(t trio) *rounds.Member {
			t.evictTheFirst()
			t.a.Decide(skipping)
			return t.a
		},
		"the others have": func(t trio) *rounds.Member {
			t.evictTheFirst()
			t.c.Decide(skipping)
			t.compare(1, 2)
			return t.c
		},
		"they do so after a violation was found just above it": func(t trio) *rounds.Member {
			t.a.Decide(decision(2, "x"))
			t.c.Decide(skipping)
			t.compare(2, 2)
			t.evictTheFirst()
			t.compare(1, 1)
			return t.c
		},
		"one of them evicts that violation too": func(t trio) *rounds.Member {
			t.a.Decide(decision(2, "x"))
			t.c.Decide(skipping)
			t.compare(2, 2)
			t.evictTheFirst()
			t.a.Evict(rounds.Log, 2)
			t.compare(1, 1)
			return t.c
		},
	} {
		if expired := story(newTrio()).Findings().Expired[rounds.Log]; expired.Count != 1 || expired.Last != slots.At(1) {
			t.Errorf("%s: the trace is %+v", name, expired)
		}
	}
}

func TestAnEmptyClaimThatWasComparedDoesNotExpire(t *testing.T) {
	cluster, skipping := newTrio(), decision(3, "y")
	skipping.Prev = slots.At(1)
	members := []*rounds.Member{cluster.a, cluster.b, cluster.c}
	for _, member := range members {
		member.Decide(decision(3, "y"))
	}
	cluster.compare(2, 3)
	// The claim comes with a decision that was already compared, so only its own slot is dirty.
	cluster.c.Decide(skipping)
	cluster.compare(2, 2)
	cluster.a.Evict(rounds.Log, 3)
	cluster.compare(2, 2)
	for rank, member := range members {
		if expired := member.Findings().Expired[rounds.Log]; expired.Count != 0 {
			t.Errorf("member %d: the trace is %+v", rank, expired)
		}
	}
}
