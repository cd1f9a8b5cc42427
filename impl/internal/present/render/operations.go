package render

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/assent-go/assent/spec"
)

// Act says what an operation did, such as "read slot 7".
func (c Context) Act(operation spec.Operation) string {
	if operation.Op == spec.Read {
		return fmt.Sprintf("read %s %s", c.unit(), c.Number(operation.Slot))
	}
	return fmt.Sprintf("acknowledged a write at %s %s", c.unit(), c.Number(operation.Slot))
}

// When says when an operation started and ended.
func When(operation spec.Operation) string {
	return "from " + moment(operation.Start) + " to " + moment(operation.End)
}

// moment takes a time for a date only if it lies after 1973. An earlier one counts from something else.
func moment(nanoseconds *int64) string {
	switch {
	case nanoseconds == nil:
		return "an unknown time"
	case *nanoseconds < 1e17:
		return strconv.FormatInt(*nanoseconds, 10) + " ns"
	}
	return time.Unix(0, *nanoseconds).UTC().Format("2006-01-02T15:04:05.000000000Z")
}

// Gap says how far apart the operations of a violation are. It is empty if there are none.
func Gap(violation spec.Violation) string {
	pair := violation.Operations
	if len(pair) != 2 || pair[0].End == nil || pair[1].Start == nil {
		return ""
	}
	gap := time.Duration(min(uint64(*pair[1].Start-*pair[0].End), math.MaxInt64))
	return fmt.Sprintf("The second started %v after the first had ended.", gap)
}

func (p *page) operations(at int) {
	violation := p.result.Violations[at]
	for i, operation := range violation.Operations {
		p.line("    %s %s, %s%s", Name(operation.Node), p.context.Act(operation), When(operation), p.context.Where(at, i))
	}
	p.line("    %s", Gap(violation))
}
