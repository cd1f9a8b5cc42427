package quick

import "time"

// allowance is far beyond what a test took without a fault. The clock gets the
// wider margin, since it depends on what else the machine is doing.
func allowance(took cost) cost {
	return cost{CPU: 5*took.CPU + 3*time.Second, Clock: 20*took.Clock + 30*time.Second}
}

// runner runs one test within a limit.
type runner func(limit cost) (outcome, error)

// judge reports whether a step catches a mutant. A failure counts only if it repeats.
// Where the load on the machine could explain it, the test must also pass without the fault
// between the two, and that run sets the limits of the second. A failure that does
// not count is flaky.
func (s step) judge(mutated, original runner) (last outcome, caught, flaky bool, err error) {
	limit := allowance(s.cost)
	if s.glimpse {
		limit.CPU = brief / 2
	}
	first, err := mutated(limit)
	if err != nil || first.ending == passed || s.glimpse && first.ending != failed {
		return first, false, false, err
	}
	if limit = allowance(s.cost); s.in.timed || first.ending == stalled {
		control, err := original(cost{CPU: limit.CPU, Clock: time.Hour})
		if err != nil || control.ending != passed {
			return control, false, true, err
		}
		limit = allowance(cost{CPU: max(s.CPU, control.CPU), Clock: max(s.Clock, control.Clock)})
	}
	second, err := mutated(limit)
	// A stall needs the control, which a first failure of another kind may not have had.
	caught = second.ending != passed && (second.ending != stalled || first.ending == stalled || s.in.timed)
	return second, caught && err == nil, !caught, err
}
