package hashiraft_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

// recorder stands in for an agent, and keeps the facts for the oracle.
type recorder struct {
	name  string
	mutex sync.Mutex
	facts []spec.Fact
}

func (r *recorder) add(op spec.Op, value []byte, d assent.Decision) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.facts = append(r.facts, spec.Fact{Node: r.name, Op: op, Value: string(value), Slot: d.Slot, Prev: d.Prev, HasPrev: d.HasPrev, Internal: d.Internal, Tag: d.Tag})
}

func (r *recorder) Propose(value []byte)     { r.add(spec.Propose, value, assent.Decision{}) }
func (r *recorder) Decide(d assent.Decision) { r.add(spec.Decide, d.Value, d) }
func (r *recorder) State(slot uint64, digest []byte) {
	r.add(spec.State, digest, assent.Decision{Slot: slot})
}

func (r *recorder) Lead(term uint64)    { r.add(spec.Lead, nil, assent.Decision{Slot: term}) }
func (r *recorder) Reject(value []byte) { r.add(spec.Reject, value, assent.Decision{}) }

func (r *recorder) Read(slot uint64, start, end time.Time) { r.serve(spec.Read, slot, nil, start, end) }
func (r *recorder) Ack(slot uint64, value []byte, start, end time.Time) {
	r.serve(spec.Ack, slot, value, start, end)
}

var epoch = time.Now()

func (r *recorder) serve(op spec.Op, slot uint64, value []byte, start, end time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.facts = append(r.facts, spec.Fact{
		Node: r.name, Op: op, Value: string(value), Slot: slot,
		Start: int64(start.Sub(epoch)), End: int64(end.Sub(epoch)), HasStart: true, HasEnd: true,
	})
}

func (r *recorder) all() []spec.Fact {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.facts)
}

func (r *recorder) story() (lines []string) {
	for _, fact := range r.all() {
		line := fmt.Sprint(fact.Op, " ", fact.Slot, " ", fact.Value)
		if fact.HasPrev {
			line += fmt.Sprint(" after ", fact.Prev)
		}
		lines = append(lines, line)
	}
	return lines
}

// tape is a state machine that joins its commands.
type tape struct {
	mutex sync.Mutex
	text  string
}

func (t *tape) Apply(entry *raft.Log) any {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.text += string(entry.Data)
	return entry.Index
}

func (t *tape) digest() []byte {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return []byte(t.text)
}

func (t *tape) Snapshot() (raft.FSMSnapshot, error) { return copyOfTape(t.digest()), nil }

func (t *tape) Restore(source io.ReadCloser) error {
	text, err := io.ReadAll(source)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.text = string(text)
	return err
}

type copyOfTape []byte

func (c copyOfTape) Persist(sink raft.SnapshotSink) error {
	if _, err := sink.Write(c); err != nil {
		return err
	}
	return sink.Close()
}

func (copyOfTape) Release() {}

type batchingTape struct{ raft.FSM }

func (b batchingTape) ApplyBatch(entries []*raft.Log) (responses []any) {
	for _, entry := range entries {
		if entry.Type == raft.LogCommand {
			b.Apply(entry)
		}
		responses = append(responses, entry.Index)
	}
	return responses
}

type configurations struct{ stored *[]uint64 }

func (c configurations) StoreConfiguration(index uint64, _ raft.Configuration) {
	*c.stored = append(*c.stored, index)
}

// kinds makes a state machine with each choice of the optional interfaces.
func kinds(t *tape, stored *[]uint64) []raft.FSM {
	return []raft.FSM{t, batchingTape{t}, struct {
		*tape
		configurations
	}{t, configurations{stored}}, struct {
		batchingTape
		configurations
	}{batchingTape{t}, configurations{stored}}}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func command(index uint64, data string) *raft.Log {
	return &raft.Log{Index: index, Term: 1, Type: raft.LogCommand, Data: []byte(data)}
}

func TestWrapperHasExactlyTheInnerInterfaces(t *testing.T) {
	var stored []uint64
	for i, inner := range kinds(&tape{}, &stored) {
		wrapped := hashiraft.WrapFSM(inner, &recorder{}, hashiraft.Options{})
		_, batches := wrapped.(raft.BatchingFSM)
		store, stores := wrapped.(raft.ConfigurationStore)
		equal(t, [2]bool{batches, stores}, [2]bool{i%2 == 1, i >= 2})
		if stores {
			store.StoreConfiguration(uint64(i), raft.Configuration{})
		}
	}
	equal(t, stored, []uint64{2, 3})
}

func TestGapsAreClaimedOnlyFromAKnownPosition(t *testing.T) {
	agent := &recorder{}
	fsm := hashiraft.WrapFSM(&tape{}, agent, hashiraft.Options{})
	fsm.Apply(command(3, "a"))
	fsm.Apply(command(6, "b"))
	if err := fsm.Restore(io.NopCloser(strings.NewReader(""))); err != nil {
		t.Fatal(err)
	}
	fsm.Apply(command(9, "c"))
	fsm.Apply(command(6, "b"))
	equal(t, agent.story(), []string{"decide 3 a", "decide 6 b after 3", "decide 9 c", "decide 6 b"})
}

func TestBatchIsSplitWhereAStateDigestIsDue(t *testing.T) {
	agent, inner := &recorder{}, &tape{}
	fsm := hashiraft.WrapFSM(batchingTape{inner}, agent, hashiraft.Options{State: inner.digest, StateEvery: 2}).(raft.BatchingFSM)
	equal(t, fsm.ApplyBatch([]*raft.Log{command(1, "a"), command(2, "b"), command(3, "c"), {Index: 4, Type: raft.LogConfiguration}, command(5, "d")}),
		[]any{uint64(1), uint64(2), uint64(3), uint64(4), uint64(5)})
	equal(t, fsm.ApplyBatch([]*raft.Log{command(6, "e")}), []any{uint64(6)})
	equal(t, agent.story(), []string{
		"decide 1 a", "decide 2 b after 1", "state 2 ab", "decide 3 c after 2", "decide 5 d after 3", "decide 6 e after 5", "state 6 abcde",
	})
}

// A node that passes over a command holds no other value there, so only prev shows it.
func TestSkippedCommandIsADisagreement(t *testing.T) {
	a, b := &recorder{name: "a"}, &recorder{name: "b"}
	for agent, indexes := range map[*recorder][]uint64{a: {2, 3, 4}, b: {2, 4}} {
		fsm := hashiraft.WrapFSM(&tape{}, agent, hashiraft.Options{})
		for _, index := range indexes {
			fsm.Apply(command(index, "x"))
		}
	}
	equal(t, spec.Judge(append(a.all(), b.all()...), spec.Options{SkipValidity: true}).Violations,
		[]spec.Violation{{Kind: spec.Agreement, Slot: 3, Groups: [][]string{{"a"}, {"b"}}}})
}

type scribbler struct{ *tape }

func (scribbler) Apply(entry *raft.Log) any {
	clear(entry.Data)
	return nil
}

func TestCommandIsReportedBeforeTheStateMachineCanChangeIt(t *testing.T) {
	agent := &recorder{}
	hashiraft.WrapFSM(scribbler{}, agent, hashiraft.Options{}).Apply(command(1, "a"))
	equal(t, agent.story(), []string{"decide 1 a"})
}
