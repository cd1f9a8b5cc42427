package assent_test

import (
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

// linger is how long a story watches for a wrong answer that might yet come.
const linger = 200 * time.Millisecond

// sidecars is agents with the settings of "assent agent", which a story starts and stops as it likes.
type sidecars struct {
	*cluster
	dir string
	// settings is for the agents that start from now on.
	settings assent.Config
	// unstarted keeps each agent's port until its first start.
	unstarted map[string]net.Listener
}

// newSidecars starts none of them. They begin as a new cluster, with validity from slot 0.
func newSidecars(t *testing.T, ids string) *sidecars {
	t.Parallel()
	s := &sidecars{
		cluster: &cluster{t: t, peers: map[string]string{}, agents: map[string]*assent.Agent{}},
		dir:     t.TempDir(), unstarted: map[string]net.Listener{},
		settings: assent.Config{Cluster: t.Name(), Synchronous: true, Remote: true, ValidityFrom: new(uint64)},
	}
	for _, id := range strings.Fields(ids) {
		listener := s.listen("127.0.0.1:0")
		t.Cleanup(func() { _ = listener.Close() })
		s.unstarted[id], s.peers[id] = listener, listener.Addr().String()
	}
	s.settings.Peers = s.roster(ids)
	s.adjust = func(config *assent.Config) {
		id, listener := config.ID, config.Listener
		*config = s.settings
		config.ID, config.Listener, config.DataDir = id, listener, filepath.Join(s.dir, id)
	}
	return s
}

func (s *sidecars) roster(ids string) map[string]string {
	peers := map[string]string{}
	for _, id := range strings.Fields(ids) {
		peers[id] = s.peers[id]
	}
	return peers
}

func (s *sidecars) allowOneLeader() {
	set, err := predicate.Parse("count(leader) <= 1")
	s.check(err)
	s.settings.Predicates = set
}

func (s *sidecars) up(ids string) {
	for _, id := range strings.Fields(ids) {
		listener, isFirst := s.unstarted[id]
		if delete(s.unstarted, id); !isFirst {
			listener = s.listen(s.peers[id])
		}
		s.start(id, listener)
	}
}

func (s *sidecars) down(ids string) {
	for _, id := range strings.Fields(ids) {
		s.stop(id)
		delete(s.agents, id)
	}
}

// post has each of some nodes report the same facts, in one request.
func (s *sidecars) post(ids string, facts ...[]spec.Fact) {
	s.t.Helper()
	for _, id := range strings.Fields(ids) {
		s.check(s.agents[id].Report(slices.Concat(facts...)...))
	}
}

// write has a propose the values of some slots, and some nodes decide them.
func (s *sidecars) write(ids string, first, last uint64) {
	s.t.Helper()
	s.post("a", each(spec.Propose, "v", first, last))
	s.post(ids, each(spec.Decide, "v", first, last))
}

// each gives a fact for each of some slots. Its value is a prefix and the slot.
func each(op spec.Op, prefix string, first, last uint64) (facts []spec.Fact) {
	for slot := first; slot <= last; slot++ {
		facts = append(facts, spec.Fact{Op: op, Slot: slot, Value: fmt.Sprint(prefix, slot)})
	}
	return facts
}

func proposed(value string) []spec.Fact { return []spec.Fact{{Op: spec.Propose, Value: value}} }

func decided(slot uint64, value string) []spec.Fact {
	return []spec.Fact{{Op: spec.Decide, Slot: slot, Value: value}}
}

func lost() []spec.Fact { return []spec.Fact{{Op: spec.Lost}} }

// leads says whether a node is the leader in some rounds.
func leads(leader bool, first, last uint64) (facts []spec.Fact) {
	for round := first; round <= last; round++ {
		facts = append(facts, spec.Fact{Op: spec.Observe, Slot: round, Value: fmt.Sprintf(`{"leader":%v}`, leader)})
	}
	return facts
}

// allSay waits until every running agent has given an answer.
func (s *sidecars) allSay(answer func(assent.Status) bool) {
	s.t.Helper()
	for id := range s.agents {
		s.until(id, answer)
	}
}

// noneSays watches every running agent for a while.
func (s *sidecars) noneSays(verdict spec.Verdict) {
	s.t.Helper()
	for end := time.Now().Add(linger); time.Now().Before(end); time.Sleep(5 * time.Millisecond) {
		for id, agent := range s.agents {
			if status := agent.Status(); status.Verdict == verdict {
				s.t.Fatalf("%s says %+v", id, status)
			}
		}
	}
}

// allDoubt demands that a slot is neither certified nor a violation, and that the agents say why.
func (s *sidecars) allDoubt(slot uint64) {
	s.t.Helper()
	for id := range s.agents {
		s.wait(id, slot, assent.ErrInconclusive)
	}
	s.allSay(func(status assent.Status) bool {
		return slices.ContainsFunc(status.Reasons, func(reason string) bool {
			return strings.Contains(reason, "no proposal") && strings.Contains(reason, fmt.Sprint(" ", slot))
		})
	})
	s.noneSays(spec.Violated)
	s.noneSays(spec.Certified)
}

func certified(status assent.Status) bool { return status.Verdict == spec.Certified }

func certifiedThrough(slot uint64) func(assent.Status) bool {
	return func(status assent.Status) bool {
		return certified(status) && status.CertifiedThrough != nil && *status.CertifiedThrough == slot
	}
}

func firstViolation(kind spec.Kind, slot uint64) func(assent.Status) bool {
	return func(status assent.Status) bool {
		return status.Verdict == spec.Violated && status.Violations[0].Kind == kind && status.Violations[0].Slot == slot
	}
}
