package sim_test

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

const casesFolder = "../../spec/testdata/cases"

type expectation struct {
	Verdict spec.Verdict
	Kind    spec.Kind
	Slot    uint64
	Flags   []string
}

func (want expectation) check(t *testing.T, who string, got spec.Result) {
	t.Helper()
	if got.Verdict != want.Verdict || want.Kind != "" && (got.Violations[0].Kind != want.Kind || got.Violations[0].Slot != want.Slot) {
		t.Errorf("%s says %+v, want %+v", who, got, want)
	}
}

// TestCases holds the oracle to each worked case, and then the agents, on every
// shape of tree and in bad weather.
func TestCases(t *testing.T) {
	var expected map[string]expectation
	data, err := os.ReadFile(filepath.Join(casesFolder, "expected.json"))
	if err = errors.Join(err, json.Unmarshal(data, &expected)); err != nil {
		t.Fatal(err)
	}
	if files, _ := filepath.Glob(filepath.Join(casesFolder, "*.jsonl")); len(files) != len(expected) || len(files) == 0 {
		t.Fatalf("%d cases, and %d expectations", len(files), len(expected))
	}
	for file, want := range expected {
		t.Run(file, func(t *testing.T) {
			facts, present := readCase(t, file)
			options := spec.Options{Members: present, Once: slices.Contains(want.Flags, "--once")}
			if i := slices.Index(want.Flags, "--members"); i >= 0 {
				options.Members = strings.Split(want.Flags[i+1], ",")
			}
			if i := slices.Index(want.Flags, "--clock-skew"); i >= 0 {
				if options.ClockSkew, err = time.ParseDuration(want.Flags[i+1]); err != nil {
					t.Fatal(err)
				}
			}
			want.check(t, "the oracle", spec.Judge(facts, options))
			for seed, shape := range sim.Shapes() {
				cluster, err := sim.New(sim.Config{Options: options, Tree: shape, Seed: uint64(seed), Page: 2})
				if err != nil {
					t.Fatal(err)
				}
				for _, name := range options.Members {
					if !slices.Contains(present, name) {
						cluster.Crash(name)
					}
				}
				cluster.Disturb(sim.Weather{Loss: 0.1, Duplication: 0.2, Delay: 50 * time.Millisecond})
				for _, fact := range facts {
					cluster.Report(fact)
					// A retry's proposal must be reported before its decision. In a file it need not be.
					if fact.Op != spec.Reject {
						err = errors.Join(err, cluster.Run(200*time.Millisecond))
					}
				}
				if err = errors.Join(err, cluster.Settle()); err != nil {
					t.Fatalf("%s: %v", shape, err)
				}
				for _, name := range present {
					want.check(t, name+" in a "+string(shape), cluster.Result(name))
				}
			}
		})
	}
}

func readCase(t *testing.T, file string) (facts []spec.Fact, nodes []string) {
	data, err := os.ReadFile(filepath.Join(casesFolder, file))
	if err != nil {
		t.Fatal(err)
	}
	for reader := events.NewReader(strings.NewReader(string(data)), file, ""); ; {
		e, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return facts, slices.Compact(slices.Sorted(slices.Values(nodes)))
		} else if err != nil {
			t.Fatal(err)
		}
		facts = append(facts, e.Fact())
		nodes = append(nodes, e.Node)
	}
}
