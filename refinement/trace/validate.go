package trace

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/runner/tlc"
	"github.com/assent-go/assent/refinement/value"
)

//go:embed Trace.tla
var traceModule string

// Constants is what the runs of one validation have in common.
type Constants struct {
	Nodes int
	// Slots is the highest. Slots count from 1.
	Slots    uint64
	Values   []string
	Validity bool
	Page     uint32
}

// Rejection is why the model does not allow a run.
type Rejection struct {
	// Step counts from 1.
	Step   int
	Reason string
}

// Validate follows runs in the models of a folder. It returns the rejection of each, or nil.
func Validate(ctx context.Context, tool tlc.Tool, models string, constants Constants, runs ...[]Step) ([]*Rejection, error) {
	dir, err := os.MkdirTemp("", "trace")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	write := func(name, text string) error { return os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600) }
	err = errors.Join(os.CopyFS(dir, os.DirFS(models)),
		write("Trace.tla", traceModule), write("Recorded.tla", recorded(runs)), write("Trace.cfg", constants.configuration()))
	if err != nil {
		return nil, err
	}
	outcome, err := tool.Run(ctx, tlc.Job{Dir: dir, Module: "Trace", Config: "Trace.cfg", Short: true})
	if err == nil {
		err = tlc.Expectation{Exit: tlc.ExitPassed}.JudgeVerdict(outcome)
	}
	if err != nil {
		_, cause, _ := strings.Cut(outcome.Output, "Error")
		return nil, fmt.Errorf("%w\n%.3000s", err, cause)
	}
	return judge(outcome.Output, runs)
}

func (c Constants) configuration() string {
	numbers := func(highest uint64) value.Value {
		var all []value.Value
		for n := range highest {
			all = append(all, value.Int(n+1))
		}
		return value.Set(all...)
	}
	return fmt.Sprintf(`CONSTANTS Node = %s Slot = %s Value = %s CheckValidity = %s Page = %d
		Empty = Empty None = None Unrepaired = {}
		INIT TraceInit NEXT TraceNext INVARIANT Printed VIEW Position CHECK_DEADLOCK FALSE`,
		numbers(uint64(c.Nodes)), numbers(c.Slots), value.SetOf(c.Values, value.String), value.Bool(c.Validity), c.Page)
}

// recorded writes the module that defines Runs. Most steps leave most variables
// as they were, so each value is defined once and then named.
func recorded(runs [][]Step) string {
	var module strings.Builder
	module.WriteString("---- MODULE Recorded ----\nEXTENDS Claims, TLC\n")
	names := map[value.Value]value.Value{}
	name := func(v value.Value) value.Value {
		if names[v] == "" {
			names[v] = value.Value(fmt.Sprint("V", len(names)))
			fmt.Fprintf(&module, "%s == %s\n", names[v], v)
		}
		return names[v]
	}
	var all []value.Value
	for _, run := range runs {
		var steps []value.Value
		for _, step := range run {
			state := value.Fields{}
			for _, variable := range slices.Sorted(maps.Keys(step.State)) {
				state[variable] = name(step.State[variable])
			}
			fields := value.Fields{"action": value.String(step.Action), "node": refinement.Node(step.Node), "state": value.Record(state)}
			maps.Copy(fields, step.Arguments)
			steps = append(steps, name(value.Record(fields)))
		}
		all = append(all, name(value.Tuple(steps...)))
	}
	fmt.Fprintf(&module, "Runs == %s\n====\n", value.Tuple(all...))
	return module.String()
}

// judge reads each run's lines up to the first fault. A run is accepted only on
// the evidence of a line for its last step, with no fault in it.
func judge(output string, runs [][]Step) ([]*Rejection, error) {
	last := make([]value.Value, len(runs))
	for text := range strings.Lines(output) {
		if unquoted, err := strconv.Unquote(strings.TrimSpace(text)); err == nil {
			line, err := value.Parse(unquoted)
			if err != nil {
				return nil, err
			}
			if run := line.Field("run").Number() - 1; last[run] == "" || last[run].Field("broken") == value.Set() {
				last[run] = line
			}
		}
	}
	rejections := make([]*Rejection, len(runs))
	for i, line := range last {
		if line == "" {
			return nil, fmt.Errorf("TLC printed nothing for run %d", i+1)
		}
		rejections[i] = reject(line, runs[i])
	}
	return rejections, nil
}

func reject(line value.Value, run []Step) *Rejection {
	at, differing := line.Field("step").Number(), line.Field("differing")
	switch broken := line.Field("broken"); {
	case differing != value.Tuple():
		reason := fmt.Sprintf("after %v the states differ:", run[at-1])
		for _, variable := range slices.Sorted(maps.Keys(run[at-1].State)) {
			if model := differing.Field(variable); model != "" {
				reason += refinement.Differences(variable, model, run[at-1].State[variable])
			}
		}
		return &Rejection{at, reason}
	case broken != value.Set():
		return &Rejection{at, fmt.Sprintf("the state violates %s", broken)}
	case at < len(run):
		return &Rejection{at + 1, fmt.Sprintf("the model cannot take %v", run[at])}
	}
	return nil
}

// String gives the action, its node and its arguments.
func (s Step) String() string {
	return fmt.Sprintf("%s(%s, %s)", s.Action, refinement.Node(s.Node), value.Record(s.Arguments))
}
