package demo

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/kv"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

const (
	// chapter is how many slots are decided between two events of the story.
	chapter = 500
	// survivable is the smallest cluster that can lose a node and go on.
	survivable = 3
)

// story is a demo in progress.
type story struct {
	narration io.Writer
	// all numbers the nodes, and names names them.
	all   []int
	names []string

	agents  agents
	cluster Cluster
	leader  int
	// serial makes each client's command different from all others.
	serial atomic.Uint64

	// certified is where the log ended before the fault.
	certified uint64
	planted   *spec.Violation
	commands  []string
	// drifted says that the fault has left the nodes' stores different.
	drifted bool
	// last is where the log ended, if the clients wrote on after the fault.
	last uint64
}

func newStory(nodes int, narration io.Writer) *story {
	s := &story{narration: narration}
	for node := range nodes {
		// Names are padded so that they sort as their numbers do.
		s.all, s.names = append(s.all, node), append(s.names, fmt.Sprintf("n%0*d", len(strconv.Itoa(nodes)), node+1))
	}
	return s
}

func (s *story) introduce(system system) {
	fmt.Fprintf(s.narration, "A key-value store on %s of %s, in this process: %s.\n", render.Count(len(s.all), "node"), system.title, render.Names(s.names))
	fmt.Fprintln(s.narration, "Each write takes one numbered slot of the replicated log. Beside each node runs an")
	fmt.Fprintln(s.narration, "Assent agent, which hears what its node proposes and decides, and what it tells")
	fmt.Fprintln(s.narration, "its clients. The agents compare digests of that over TCP.")
}

// beHealthy puts the cluster through things that are rough but safe.
func (s *story) beHealthy(ctx context.Context) (err error) {
	s.heading("Ordinary life")
	if s.leader, err = s.cluster.Elect(ctx, s.all); err != nil {
		return err
	}
	s.say("%s is elected leader, and %d clients write and read through all the nodes.", s.names[s.leader], s.clients())
	return s.load(ctx, s.writeOrRead, func() error {
		if err := s.advance(ctx, chapter); err != nil {
			return err
		}
		if len(s.all) < survivable {
			s.say("A cluster this small cannot go on without a node, so it is spared the")
			s.say("leader change and the snapshot.")
			return nil
		}
		return s.loseLeader(ctx)
	})
}

func (s *story) loseLeader(ctx context.Context) error {
	old := s.leader
	if err := s.depose(ctx); err != nil {
		return err
	}
	s.say("After slot %d, %s is cut off from the other nodes. They elect %s and go on.", s.cluster.Applied(old), s.names[old], s.names[s.leader])
	if err := s.advance(ctx, chapter); err != nil {
		return err
	}
	if err := s.cluster.Compact(s.leader); err != nil {
		return err
	}
	s.cluster.Partition(nil)
	slot, err := s.cluster.AwaitSnapshot(ctx, old)
	if err != nil {
		return err
	}
	s.say("%s returns, but %s has compacted its log, and sends it a snapshot of slot %d.", s.names[old], s.names[s.leader], slot)
	return s.advance(ctx, chapter)
}

// depose cuts the leader off, and has the others elect a new one.
func (s *story) depose(ctx context.Context) (err error) {
	s.cluster.Partition([]int{s.leader})
	s.leader, err = s.cluster.Elect(ctx, s.without(s.leader))
	return err
}

// advance waits until the leader has applied so many more slots.
func (s *story) advance(ctx context.Context, slots uint64) error {
	goal := s.cluster.Applied(s.leader) + slots
	return poll.Until(ctx, fmt.Sprint("slot ", goal), func() bool { return s.cluster.Applied(s.leader) >= goal })
}

// certify hears the agents' verdict on the whole log so far.
func (s *story) certify(ctx context.Context) (spec.Result, error) {
	last, err := s.cluster.Settle(ctx, s.all)
	if err != nil {
		return s.agents.worst(), err
	}
	s.certified = last
	s.say("The clients pause at slot %d.", last)
	result, err := s.agents.await(ctx, "the agents to certify the log", func(result spec.Result) bool {
		through := result.CertifiedThrough
		return result.Verdict == spec.Violated || result.Verdict == spec.Certified && through != nil && *through == last
	})
	if err == nil && result.Verdict == spec.Certified {
		s.say("Every agent reports: certified through slot %d.", *result.CertifiedThrough)
	}
	return result, err
}

// carryOn lets clients write until the nodes have taken another state digest.
// They do not read, since a read may use up the slot at which the digest is due.
func (s *story) carryOn(ctx context.Context) error {
	err := s.load(ctx, s.write, func() error { return s.advance(ctx, kv.DigestEvery) })
	if err != nil {
		return err
	}
	if s.last, err = s.cluster.Settle(ctx, s.all); err == nil {
		s.say("Raft notices nothing, and the clients write on to slot %d.", s.last)
	}
	return err
}

// detect waits for the agents to find the fault. What was planted only says when
// to stop waiting: a finding grows as the nodes' reports are compared.
func (s *story) detect(ctx context.Context) (spec.Result, error) {
	result, err := s.agents.await(ctx, "the agents to report the fault as it was planted", func(result spec.Result) bool {
		through := result.CertifiedThrough
		return indexOf(s.planted, result) >= 0 && through != nil && *through >= s.certified && s.hasAllDrift(result)
	})
	if err == nil {
		s.say("Every agent reports: a violation of %s at slot %d.", s.planted.Kind, s.planted.Slot)
	}
	return result, err
}

// indexOf gives the place of a planted violation in a result, or -1.
func indexOf(planted *spec.Violation, result spec.Result) int {
	return slices.IndexFunc(result.Violations, func(found spec.Violation) bool {
		found.Claims, found.Operations = nil, nil
		return reflect.DeepEqual(&found, planted)
	})
}

// hasAllDrift reports whether every node is named at each state digest that the
// fault has spoiled. These are the last things that the agents find.
func (s *story) hasAllDrift(result spec.Result) bool {
	if !s.drifted || result.MoreViolations > 0 {
		return true
	}
	var found uint64
	for _, violation := range result.Violations {
		if violation.Kind == spec.StateDigest && len(slices.Concat(violation.Groups...)) >= len(s.all) {
			found++
		}
	}
	return found == s.digestsSinceFault()
}

func (s *story) digestsSinceFault() uint64 {
	before := s.planted.Slot - 1
	return max(s.last, before)/kv.DigestEvery - before/kv.DigestEvery
}

func (s *story) without(node int) []int { return slices.Delete(slices.Clone(s.all), node, node+1) }

func (s *story) named(nodes ...int) (names []string) {
	for _, node := range nodes {
		names = append(names, s.names[node])
	}
	return names
}

func (s *story) heading(format string, arguments ...any) {
	fmt.Fprintf(s.narration, "\n"+format+"\n", arguments...)
}

func (s *story) say(format string, arguments ...any) {
	fmt.Fprintf(s.narration, "  "+format+"\n", arguments...)
}
