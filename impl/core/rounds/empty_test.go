package rounds

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// newTrio starts where a and b have compared slot 1, and c has resumed beyond it.
func newTrio() *table {
	t := newTable("a", "b", "c")
	t.auditor.config.Page = 1
	t.members[0].Decide(decision(1, "x"))
	t.members[1].Decide(decision(1, "x"))
	t.members[2].Resume(1)
	t.scan(Log, 0, 1)
	return t
}

func evictTheFirst(t *table) {
	t.members[0].Evict(Log, 1)
	t.members[1].Evict(Log, 1)
}

func decision(slot uint64, value string) record.Decision {
	return record.Decision{Slot: slot, Digest: digest.XXH3.Sum([]byte(value))}
}

// In each story a node claims that slot 1 is empty, and the value that belies it is
// evicted before the two meet. TLC finds them in tla/Account.tla.
func TestAnEmptyClaimThatIsNeverComparedExpires(t *testing.T) {
	skipping := decision(2, "y")
	skipping.Prev = slots.At(0)
	for name, story := range map[string]func(*table) *Member{
		"the node has evicted the slot": func(t *table) *Member {
			evictTheFirst(t)
			t.members[0].Decide(skipping)
			return t.members[0]
		},
		"the others have": func(t *table) *Member {
			evictTheFirst(t)
			t.members[2].Decide(skipping)
			t.scan(Log, 1, 2)
			return t.members[2]
		},
		"they do so after a violation was found just above it": func(t *table) *Member {
			t.members[0].Decide(decision(2, "x"))
			t.members[2].Decide(skipping)
			t.scan(Log, 2, 2)
			evictTheFirst(t)
			t.scan(Log, 1, 1)
			return t.members[2]
		},
		"one of them evicts that violation too": func(t *table) *Member {
			t.members[0].Decide(decision(2, "x"))
			t.members[2].Decide(skipping)
			t.scan(Log, 2, 2)
			evictTheFirst(t)
			t.members[0].Evict(Log, 2)
			t.scan(Log, 1, 1)
			return t.members[2]
		},
	} {
		if expired := story(newTrio()).Findings().Expired[Log]; expired.Count != 1 || expired.Last != slots.At(1) {
			t.Errorf("%s: the trace is %+v", name, expired)
		}
	}
}

func TestAnEmptyClaimThatWasComparedDoesNotExpire(t *testing.T) {
	cluster, skipping := newTrio(), decision(3, "y")
	skipping.Prev = slots.At(1)
	members := cluster.members
	for _, member := range members {
		member.Decide(decision(3, "y"))
	}
	cluster.scan(Log, 2, 3)
	// The claim comes with a decision that was already compared, so only its own slot is dirty.
	cluster.members[2].Decide(skipping)
	cluster.scan(Log, 2, 2)
	cluster.members[0].Evict(Log, 3)
	cluster.scan(Log, 2, 2)
	for rank, member := range members {
		if expired := member.Findings().Expired[Log]; expired.Count != 0 {
			t.Errorf("member %d: the trace is %+v", rank, expired)
		}
	}
}
