package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/spec"
)

func play(t *testing.T, options Options) (Outcome, string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var narration strings.Builder
	outcome, err := Run(ctx, options, &narration)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%s\n%+v", &narration, outcome.Result)
	return outcome, narration.String()
}

func mustSay(t *testing.T, narration string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(narration, phrase) {
			t.Errorf("the narration lacks %q", phrase)
		}
	}
}

func mustCheck(t *testing.T, result spec.Result, kinds ...spec.Kind) {
	t.Helper()
	for _, kind := range kinds {
		if !slices.Contains(result.Checked, kind) || result.OwnClocks {
			t.Errorf("%s is not checked across the nodes", kind)
		}
	}
}

func TestHealthyClusterIsCertified(t *testing.T) {
	for _, system := range Systems() {
		for _, nodes := range []int{1, 2, 5, 10} {
			t.Run(fmt.Sprint(system, "/", nodes), func(t *testing.T) {
				outcome, narration := play(t, Options{System: system, Fault: "none", Nodes: nodes})
				least := uint64(chapter)
				if nodes >= survivable {
					least *= 3
					mustSay(t, narration, "They elect", "sends it a snapshot of slot")
					mustCheck(t, outcome.Result, spec.Leadership)
				}
				if outcome.Verdict != spec.Certified || *outcome.CertifiedThrough < least {
					t.Fatalf("want a certificate for at least %d slots", least)
				}
				mustCheck(t, outcome.Result, spec.Durability, spec.Stale)
				mustSay(t, narration, fmt.Sprintf("pause at slot %d.", *outcome.CertifiedThrough))
			})
		}
	}
}

// sizes gives the size of each group, smallest first.
func sizes(groups [][]string) (sizes []int) {
	for _, group := range groups {
		sizes = append(sizes, len(group))
	}
	slices.Sort(sizes)
	return sizes
}

func TestEveryAgentCatchesEveryFault(t *testing.T) {
	for _, system := range Systems() {
		for _, c := range []struct {
			fault  string
			nodes  int
			kind   spec.Kind
			groups []int
		}{
			{"diverge", 5, spec.Agreement, []int{1, 4}},
			{"diverge", 2, spec.Agreement, []int{1, 1}},
			{"invent", 5, spec.Validity, []int{5}},
			{"invent", 1, spec.Validity, []int{1}},
			{"rewrite", 5, spec.Irrevocability, []int{1}},
			{"rewrite", 1, spec.Irrevocability, []int{1}},
			{"split-brain", 5, spec.Agreement, []int{2, 3}},
			{"split-brain", 2, spec.Agreement, []int{1, 1}},
		} {
			t.Run(fmt.Sprint(system, "/", c.fault, "/", c.nodes), func(t *testing.T) {
				outcome, narration := play(t, Options{System: system, Fault: c.fault, Nodes: c.nodes})
				if outcome.Verdict != spec.Violated || outcome.Planted == nil {
					t.Fatal("the fault was not planted and caught")
				}
				first := outcome.Violations[0]
				if opening := first; system == "etcd-raft" && c.fault == "split-brain" && opening.Slot == outcome.Planted.Slot-1 {
					// The two leaders' empty entries are of different terms.
					if first = outcome.Violations[1]; opening.Kind != spec.Agreement {
						t.Errorf("the first violation is of %s", opening.Kind)
					}
				}
				for _, command := range outcome.Commands {
					if !strings.Contains(strings.Join(first.Claims, " "), digest.XXH3.Sum([]byte(command)).String()) {
						t.Errorf("no node is said to have decided %q", command)
					}
				}
				first.Claims = nil
				if diff := cmp.Diff(*outcome.Planted, first); diff != "" || first.Kind != c.kind || !slices.Equal(sizes(first.Groups), c.groups) {
					t.Errorf("want %s with groups of %v, as planted:\n%s", c.kind, c.groups, diff)
				}
				drifts := c.nodes > 1 && (c.fault == "diverge" || c.fault == "rewrite")
				if last := outcome.Violations[len(outcome.Violations)-1]; drifts && last.Kind != spec.StateDigest {
					t.Error("the state digests after the fault are not reported")
				}
				mustSay(t, narration, "Every agent reports: certified", "A read now finds "+lastingWrite(c.fault, c.nodes),
					fmt.Sprintf("Every agent reports: a violation of %s at slot %d.", c.kind, first.Slot))
			})
		}
	}
}

// The logs agree in these, so only what the client was told can show the fault.
func TestEveryAgentCatchesWhatAClientWasWronglyTold(t *testing.T) {
	for _, system := range Systems() {
		for _, c := range []struct {
			fault  string
			nodes  int
			kind   spec.Kind
			groups []int
			phrase string
		}{
			{"stale-read", 3, spec.Stale, []int{1, 1}, "still leads: " + honestWrite},
			{"lost-write", 5, spec.Durability, []int{1, 5}, "finds " + honestWrite + " on no node"},
		} {
			t.Run(system+"/"+c.fault, func(t *testing.T) {
				outcome, narration := play(t, Options{System: system, Fault: c.fault, Nodes: c.nodes})
				mustSay(t, narration, "Every agent reports: certified", c.phrase, "All the nodes agree", "Every agent reports: a violation of "+string(c.kind))
				if len(outcome.Violations) == 0 || slices.ContainsFunc(outcome.Violations, func(v spec.Violation) bool { return v.Kind.Lane() != spec.ClientLane }) {
					t.Fatal("want a violation, and none in the log")
				}
				first := outcome.Violations[0]
				if first.Kind != c.kind || first.Slot != outcome.Planted.Slot || !slices.Equal(sizes(first.Groups), c.groups) {
					t.Errorf("want %s with groups of %v", c.kind, c.groups)
				}
				if ops := first.Operations; c.kind == spec.Stale && (ops[0].Op != spec.Ack || ops[1].Op != spec.Read || *ops[0].End >= *ops[1].Start) {
					t.Error("want an ack, and a read that started after it")
				}
			})
		}
	}
}

// lastingWrite is the first write that a read must find after a fault.
func lastingWrite(fault string, nodes int) string {
	switch {
	case fault == "invent":
		return forgedWrite
	case fault == "split-brain":
		return rivalWrites[0]
	case nodes == 1:
		return damagedWrite
	}
	return honestWrite
}

// soundDisk ends the demo's patience where it should have had its effect.
type soundDisk struct {
	Cluster
	giveUp func()
}

func (soundDisk) DamageOnWrite(int, string, string) {}

func (d soundDisk) Read(node int, key string) string {
	d.giveUp()
	return d.Cluster.Read(node, key)
}

// The demo must not find a violation just because it expects one.
func TestFaultThatHasNoEffectIsNotReported(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	sound := system{start: func(agents []*assent.Agent) (Cluster, error) {
		cluster, err := systems[0].start(agents)
		return soundDisk{cluster, cancel}, err
	}}
	result, err := newStory(2, io.Discard).run(ctx, sound, faults[slices.Index(FaultNames(), "diverge")])
	if !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "the agents to report the fault") || result.Verdict == spec.Violated {
		t.Errorf("got %+v and %v", result, err)
	}
}

func TestUnfinishedDemoIsInconclusive(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	outcome, err := Run(ctx, Options{System: "etcd-raft", Fault: "none", Nodes: 3}, io.Discard)
	if err != nil || outcome.Verdict != spec.Inconclusive || !strings.HasPrefix(outcome.Reasons[0], "the demo did not finish: ") {
		t.Errorf("got %+v and %v", outcome, err)
	}
}
