package watch

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// Feeder reads one member for its agent.
type Feeder interface {
	// Health is for the agent's Config.Health.
	Health() error
	// Feed reports to the agent until ctx ends.
	Feed(ctx context.Context, agent *assent.Agent)
}

// Group is one agent for each member of a cluster, all in this process and without
// journals. It is safe for concurrent use.
type Group[F Feeder] struct {
	// Cluster is the ID that all members must have, if they have one, and Settings is what all agents share.
	Cluster  string
	Settings assent.Config

	mutex sync.Mutex
	// seats is in the order of arrival, so the first agent has heard of every violation.
	seats []*seat[F]
}

type seat[F Feeder] struct {
	name, address string
	feeder        F
	agent         *assent.Agent
	stop          func()
}

// Arrange gives the members with these names an agent each, and ends all others. One
// whose feeder is stale gets a new agent too. newFeeder is called for each new agent.
func (g *Group[F]) Arrange(names []string, stale func(F) bool, newFeeder func(name string) F) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	peers, listeners := map[string]string{}, map[string]net.Listener{}
	defer func() {
		for _, unused := range listeners {
			_ = unused.Close()
		}
	}()
	g.seats = slices.DeleteFunc(g.seats, func(s *seat[F]) bool {
		if slices.Contains(names, s.name) && !stale(s.feeder) {
			peers[s.name] = s.address
			return false
		}
		s.stop()
		return true
	})
	for _, name := range names {
		if peers[name] == "" {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return err
			}
			peers[name], listeners[name] = listener.Addr().String(), listener
		}
	}
	for _, s := range g.seats {
		if err := s.agent.SetPeers(peers); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(listeners)) {
		listener := listeners[name]
		delete(listeners, name)
		if err := g.start(&seat[F]{name: name, address: peers[name], feeder: newFeeder(name)}, peers, listener); err != nil {
			return err
		}
	}
	return nil
}

func (g *Group[F]) start(s *seat[F], peers map[string]string, listener net.Listener) (err error) {
	config := g.Settings
	config.ID, config.Peers, config.Listener, config.Health = s.name, peers, listener, s.feeder.Health
	if s.agent, err = assent.Start(config); err != nil {
		return err
	}
	// An agent whose member is down must still be among the others, to hear what they find.
	if g.Cluster != "" {
		if err := s.agent.Identify(spec.Identity{Cluster: g.Cluster, Member: "not known yet"}); err != nil {
			return errors.Join(err, s.agent.Close())
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var feeding sync.WaitGroup
	feeding.Go(func() { s.feeder.Feed(ctx, s.agent) })
	s.stop = func() {
		cancel()
		feeding.Wait()
		_ = s.agent.Close() // There is no journal to fail.
	}
	g.seats = append(g.seats, s)
	return nil
}

// Members gives each feeder with its agent, the longest standing first.
func (g *Group[F]) Members() (feeders []F, agents []*assent.Agent) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for _, s := range g.seats {
		feeders, agents = append(feeders, s.feeder), append(agents, s.agent)
	}
	return feeders, agents
}

// Close ends every agent.
func (g *Group[F]) Close() { _ = g.Arrange(nil, nil, nil) } // With no names nothing can fail.
