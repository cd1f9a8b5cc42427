package natswatch

import (
	"cmp"
	"slices"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// tally adds up what agents have said of a stream, a page at a time. So no stream is too long for memory.
type tally struct {
	members  []string
	compared spec.Compared
	// violations has the lowest, explained and in order, and more counts the rest.
	violations []spec.Violation
	more       uint64
	// lowest and highest are the ends of what the agents have certified. They are zero if there is nothing.
	lowest, highest uint64
}

// judge gives some rows, which are in order, to a new agent for each member.
func (t *tally) judge(described *stream, replicas []string, rows []row) error {
	check, err := offline.New(offline.Options{Options: spec.Options{Members: t.members, SkipValidity: true}})
	if err != nil {
		return err
	}
	for i, replica := range replicas {
		event := events.Event{Node: replica, Op: spec.Decide}
		for _, r := range rows {
			if r.held[i] == nil {
				continue
			}
			event.Slot, event.Value = r.sequence, r.held[i].appendValue(event.Value[:0])
			if err := check.Add(&event); err != nil {
				return err
			}
		}
	}
	result, err := check.Finish()
	for _, violation := range result.Violations {
		at, _ := slices.BinarySearchFunc(rows, violation.Slot, bySequence)
		t.violations = append(t.violations, explain(violation, rows[at], replicas, described))
	}
	slices.SortFunc(t.violations, func(a, b spec.Violation) int { return cmp.Compare(a.Slot, b.Slot) })
	listed := min(len(t.violations), spec.MaxViolations)
	t.violations, t.more = t.violations[:listed], t.more+result.MoreViolations+uint64(len(t.violations)-listed)
	if through := result.CertifiedThrough; through != nil {
		t.lowest, t.highest = min(cmp.Or(t.lowest, rows[0].sequence), rows[0].sequence), max(t.highest, *through)
	}
	t.compared.Slots += result.Compared.Slots
	t.compared.ByAll += result.Compared.ByAll
	t.compared.BySome += result.Compared.BySome
	t.compared.Alone += result.Compared.Alone
	return err
}

func bySequence(r row, sequence uint64) int { return cmp.Compare(r.sequence, sequence) }

func (t *tally) isViolatedBelow(sequence uint64) bool {
	return len(t.violations) > 0 && t.violations[0].Slot < sequence
}

// result takes the reasons for which the tally may not speak for the whole stream.
func (t *tally) result(reasons []string) spec.Result {
	result := spec.NewResult(t.violations, reasons)
	result.MoreViolations, result.Compared, result.NotChecked = t.more, t.compared, []spec.Kind{spec.Validity}
	if t.compared.Slots > t.compared.Alone {
		result.Checked = []spec.Kind{spec.Agreement}
	}
	through := t.highest
	if len(t.violations) > 0 {
		through = min(through, t.violations[0].Slot-1)
	}
	if len(reasons) == 0 && t.lowest > 0 && through >= t.lowest {
		result.CertifiedThrough = &through
	}
	// A violation leaves no room for reasons, and must not hide what was not read.
	if result = watch.Fold(result); result.Verdict == spec.Violated {
		for _, reason := range reasons {
			watch.AddDetail(&result.Violations[0], reason)
		}
	}
	return result
}
