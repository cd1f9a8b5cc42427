package tlc

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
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

// Graph returns all the states of a job that must pass, in the order in which TLC found them.
// It keeps each configuration's last graph in a folder, and uses it again while TLC, the models
// and the configuration are the same. So a mutant of the Go code costs no run of TLC.
func (t Tool) Graph(ctx context.Context, job Job, folder string) ([]*State, error) {
	inputs, err := t.inputs(job)
	if err != nil {
		return nil, err
	}
	stem := filepath.Join(folder, filepath.Base(job.Config))
	kept := stem + "." + inputs + ".dot"
	if states, err := readGraphFile(kept); !errors.Is(err, fs.ErrNotExist) {
		return states, err
	}
	outdated, _ := filepath.Glob(stem + ".*.dot")
	for _, file := range outdated {
		if file != kept {
			_ = os.Remove(file)
		}
	}
	return t.dump(ctx, job, kept)
}

// inputs is a digest of all that a job's graph depends on.
func (t Tool) inputs(job Job) (string, error) {
	files, err := filepath.Glob(filepath.Join(job.Dir, "*.tla"))
	if err != nil {
		return "", err
	}
	sum := sha256.New()
	fmt.Fprintln(sum, job.Module, job.Flags)
	for _, file := range append(files, t.jar, job.configPath()) {
		content, err := os.ReadFile(file)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(sum, "%s %x\n", filepath.Base(file), sha256.Sum256(content))
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:16]), nil
}

// dump has TLC write a graph, and puts it at a path only if it is whole.
func (t Tool) dump(ctx context.Context, job Job, path string) ([]*State, error) {
	folder, err := filepath.Abs(filepath.Dir(path))
	if err = errors.Join(err, os.MkdirAll(folder, 0o750)); err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp(folder, "new")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	written := filepath.Join(scratch, "graph.dot")
	job.Flags = append(slices.Clip(job.Flags), "-dump", "dot", written)
	outcome, err := t.Run(ctx, job)
	if err == nil {
		err = Expectation{Exit: ExitPassed}.JudgeVerdict(outcome)
	}
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, outcome.Output)
	}
	states, err := readGraphFile(written)
	if err != nil {
		return nil, err
	}
	if len(states) != outcome.States {
		return nil, fmt.Errorf("TLC found %d states, but its graph holds %d", outcome.States, len(states))
	}
	return states, os.Rename(written, path)
}

func readGraphFile(path string) ([]*State, error) {
	dump, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = dump.Close() }()
	return readGraph(dump)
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
