package demo

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/etcdcluster"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/hashicluster"
	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/poll"
	"github.com/assent-go/assent/spec"
)

var decisions = flag.Uint64("decisions", 3000, "how many slots each soak runs through")

// census notes which nodes have reported each slot to a running agent.
type census struct {
	mutex   sync.Mutex
	holders map[uint64]uint8
	// refused has the commands that were rejected.
	refused sync.Map
}

// compared counts the slots after one that were reported at all, and those that several nodes reported.
func (c *census) compared(after uint64) (reported, compared int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for slot, holders := range c.holders {
		if slot > after {
			reported++
			compared += min(bits.OnesCount8(holders)-1, 1)
		}
	}
	return reported, compared
}

// socket takes a node's reports, and drops them until an agent is plugged in.
type socket struct {
	agent   atomic.Pointer[assent.Agent]
	plugged atomic.Pointer[time.Time]
	node    int
	census  *census
}

func (s *socket) Propose(value []byte) {
	if agent := s.agent.Load(); agent != nil {
		agent.Propose(value)
	}
}

func (s *socket) State(slot uint64, digest []byte) {
	if agent := s.agent.Load(); agent != nil {
		agent.State(slot, digest)
	}
}

func (s *socket) Decide(decision assent.Decision) {
	if agent := s.agent.Load(); agent != nil {
		agent.Decide(decision)
		s.census.mutex.Lock()
		defer s.census.mutex.Unlock()
		s.census.holders[decision.Slot] |= 1 << s.node
	}
}

// Ack drops one whose decision may have been dropped, since then no member might hold its slot.
func (s *socket) Ack(slot uint64, value []byte, start, end time.Time) {
	if plugged := s.plugged.Load(); plugged != nil && start.After(*plugged) {
		s.agent.Load().Ack(slot, value, start, end)
	}
}

func (s *socket) Read(slot uint64, start, end time.Time) {
	if agent := s.agent.Load(); agent != nil {
		agent.Read(slot, start, end)
	}
}

func (s *socket) Reject(value []byte) {
	if agent := s.agent.Load(); agent != nil {
		agent.Reject(value)
		s.census.refused.Store(string(value), true)
	}
}

func (s *socket) Lead(term uint64) {
	if agent := s.agent.Load(); agent != nil {
		agent.Lead(term)
	}
}

type soak struct {
	*story
	t       *testing.T
	sockets []*socket
	census  *census
	random  *rand.Rand
	upsets  [4]int
	// unwatched is the last slot that was applied before the agents ran. A node that
	// restarts reports such slots as it replays them, and may be the only one to.
	unwatched uint64
}

func (s *soak) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err, s.agents.worst())
	}
}

func (s *soak) attach(validityFrom *uint64) {
	peers, listeners := map[string]string{}, map[string]net.Listener{}
	for _, name := range s.names {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		s.check(err)
		peers[name], listeners[name] = listener.Addr().String(), listener
	}
	for node, name := range s.names {
		agent, err := assent.Start(assent.Config{
			ID: name, Peers: peers, Listener: listeners[name], ValidityFrom: validityFrom, InFlight: time.Second, ClockSkew: new(time.Duration),
		})
		s.check(err)
		s.agents = append(s.agents, agent)
		s.sockets[node].agent.Store(agent)
		s.sockets[node].plugged.Store(new(time.Now()))
	}
}

// upset does the next of: an election, a restart, a snapshot to a follower, a change of members.
func (s *soak) upset(ctx context.Context, turn int) (err error) {
	followers := s.without(s.leader)
	follower := followers[s.random.IntN(len(followers))]
	s.upsets[turn%4]++
	switch turn % 4 {
	case 0:
		err = s.depose(ctx)
		s.cluster.Partition(nil)
	case 1:
		err = s.restartAndRetry(ctx, follower)
	case 2:
		s.cluster.Partition([]int{follower})
		if err = s.advance(ctx, 100); err == nil {
			err = s.cluster.Compact(s.leader)
		}
		s.cluster.Partition(nil)
	case 3:
		err = s.cluster.Reconfigure(ctx, s.leader, follower)
	}
	return err
}

// restartAndRetry restarts a follower out of its leader's reach. It refuses a command, which the client then takes to the leader.
func (s *soak) restartAndRetry(ctx context.Context, follower int) error {
	s.cluster.Partition([]int{follower})
	defer s.cluster.Partition(nil)
	// A message that was on its way may tell the follower of its leader after all.
	for ctx.Err() == nil {
		if err := s.cluster.Restart(follower); err != nil {
			return err
		}
		command := fmt.Sprint("retried=", s.serial.Add(1))
		attempt, cancel := context.WithTimeout(ctx, time.Second)
		_, _ = s.cluster.Write(attempt, follower, command)
		cancel()
		if _, refused := s.census.refused.Load(command); refused {
			_, err := s.cluster.Write(ctx, s.leader, command)
			return err
		}
	}
	return ctx.Err()
}

// told adds up what the agents heard of clients and elections.
func (s *soak) told() (sum spec.Counters) {
	for _, agent := range s.agents {
		c := agent.Status().Counters
		sum.Acks, sum.Reads, sum.Rejects, sum.Leads = sum.Acks+c.Acks, sum.Reads+c.Reads, sum.Rejects+c.Rejects, sum.Leads+c.Leads
	}
	return sum
}

func (s *soak) run(ctx context.Context, late bool) error {
	if late {
		s.check(s.advance(ctx, chapter))
		s.attach(nil)
		s.unwatched = s.cluster.Applied(s.leader)
	}
	armed := func() bool { return s.agents[0].Status().Coverage.ValidityFrom != nil }
	enough := func() bool {
		reported, _ := s.census.compared(s.unwatched)
		return uint64(reported) >= *decisions
	}
	for turn := 0; !enough() || turn < len(s.upsets) || !armed(); turn++ {
		s.check(s.upset(ctx, turn))
		s.check(s.advance(ctx, 300+s.random.Uint64N(600)))
		// Only one node is ever behind, so that a quorum is left.
		level := s.cluster.Applied(s.leader)
		for _, node := range s.all {
			s.check(poll.Until(ctx, "a node to catch up", func() bool { return s.cluster.Applied(node) >= level }))
		}
	}
	return s.advance(ctx, 100)
}

// TestSoak runs each library, healthy, through rough times. With -decisions 100000 it is the full run.
func TestSoak(t *testing.T) {
	for name, start := range map[string]func([]*socket) (Cluster, error){
		"etcd-raft":      func(sockets []*socket) (Cluster, error) { return etcdcluster.Start(sockets) },
		"hashicorp-raft": func(sockets []*socket) (Cluster, error) { return hashicluster.Start(sockets) },
	} {
		for _, late := range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/attached late=", late), func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
				defer cancel()
				s := &soak{story: newStory(5, io.Discard), t: t, random: rand.New(rand.NewPCG(1, 2))}
				s.census = &census{holders: map[uint64]uint8{}}
				for node := range s.all {
					s.sockets = append(s.sockets, &socket{node: node, census: s.census})
				}
				defer func() { s.check(s.agents.close()) }()
				if !late {
					s.attach(new(uint64))
				}
				var err error
				s.cluster, err = start(s.sockets)
				s.check(err)
				defer func() { s.check(s.cluster.Close()) }()
				s.leader, err = s.cluster.Elect(ctx, s.all)
				s.check(err)
				s.check(s.load(ctx, s.writeOrRead, func() error { return s.run(ctx, late) }))

				result, err := s.certify(ctx)
				s.check(err)
				reported, compared := s.census.compared(s.unwatched)
				t.Logf("%d slots, %d compared; elections, restarts, snapshots, changes of members: %v", reported, compared, s.upsets)
				if result.Verdict != spec.Certified || compared*100 < reported*99 {
					t.Fatalf("got %+v", result)
				}
				told := s.told()
				t.Logf("%d acks, %d reads, %d rejects, %d leads", told.Acks, told.Reads, told.Rejects, told.Leads)
				if told.Acks < *decisions/2 || told.Reads < *decisions/20 || told.Rejects == 0 || told.Leads < uint64(s.upsets[0]) {
					t.Error("too little was reported")
				}
				mustCheck(t, result, spec.Leadership, spec.Durability, spec.Stale, spec.Rejected)
				// The silence above means something only if the agents can still raise an alarm.
				s.check(s.invent(ctx))
				_, err = s.detect(ctx)
				s.check(err)
			})
		}
	}
}
