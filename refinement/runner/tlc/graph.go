package tlc

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/value"
)

// maxStateSize bounds the text of one state in a graph.
const maxStateSize = 16 << 20

// State is a state of a model, and the steps that lead on from it.
type State struct {
	Variables value.Fields
	Initial   bool
	// Successors is distinct, and may hold the state itself.
	Successors []*State
}

// Graph runs a job that must pass, and returns all its states, in the order in which TLC found them.
func (t Tool) Graph(ctx context.Context, job Job) ([]*State, error) {
	scratch, err := os.MkdirTemp("", "graph")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	path := filepath.Join(scratch, "graph.dot")
	job.Flags = append(slices.Clip(job.Flags), "-dump", "dot", path)
	outcome, err := t.Run(ctx, job)
	if err == nil {
		err = Expectation{Exit: ExitPassed}.JudgeVerdict(outcome)
	}
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, outcome.Output)
	}
	dump, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = dump.Close() }()
	states, err := readGraph(dump)
	if err == nil && len(states) != outcome.States {
		err = fmt.Errorf("TLC found %d states, but its graph holds %d", outcome.States, len(states))
	}
	return states, err
}

// readGraph reads TLC's dialect of dot, which has a state or a step on each line.
// A step may come before the state that it leads to.
func readGraph(dump io.Reader) (states []*State, err error) {
	named := map[string]*State{}
	state := func(name string) *State {
		if named[name] == nil {
			named[name] = &State{}
		}
		return named[name]
	}
	unescape := strings.NewReplacer(`\n`, " ", `\"`, `"`, `\\`, `\`)
	lines := bufio.NewScanner(dump)
	lines.Buffer(nil, maxStateSize)
	for lines.Scan() {
		head, label, labelled := strings.Cut(lines.Text(), ` [label="`)
		if from, to, isStep := strings.Cut(head, " -> "); isStep {
			if next := state(strings.TrimSuffix(to, ";")); !slices.Contains(state(from).Successors, next) {
				state(from).Successors = append(state(from).Successors, next)
			}
		} else if end := strings.LastIndex(label, `"`); labelled && end >= 0 {
			found := state(head)
			found.Initial = strings.Contains(label[end:], "filled")
			if found.Variables, err = value.ParseState(unescape.Replace(label[:end])); err != nil {
				return nil, fmt.Errorf("state %s: %w", head, err)
			}
			states = append(states, found)
		}
	}
	if lines.Err() == nil && len(states) != len(named) {
		return nil, fmt.Errorf("the graph names %d states, but describes %d", len(named), len(states))
	}
	return states, lines.Err()
}
