package journal

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// The findings of all memos are joined, which must not bring back what a change of predicates took away.
func TestRoundsAreAcknowledgedOnlyForTheirPredicates(t *testing.T) {
	for circuit, stays := range map[digest.Digest]bool{{'p'}: true, {'q'}: false} {
		config := configIn(t.TempDir())
		journal, _, err := Open(config)
		check(t, err)
		var earlier, later Memo
		earlier.Circuit, later.Circuit = digest.Digest{'p'}, circuit
		earlier.Findings.Acknowledged.Slots[record.Log] = []slots.Range{slots.One(1)}
		earlier.Findings.Acknowledged.Slots[record.Observations] = []slots.Range{slots.One(1)}
		check(t, journal.Save(&earlier, &record.Lane{}, slots.Mark{}))
		check(t, journal.Save(&later, &record.Lane{}, slots.Mark{}))
		check(t, journal.Close())

		journal, contents, err := Open(config)
		check(t, err)
		check(t, journal.Close())
		if found := contents.Findings; found.IsAcknowledged(record.Observations, 1) != stays || !found.IsAcknowledged(record.Log, 1) {
			t.Errorf("with the predicates %q, what is acknowledged is %+v", circuit[0], found.Acknowledged)
		}
	}
}
