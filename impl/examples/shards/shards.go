// Package shards is a sharded key-value store whose shards move between servers.
//
// A numbered configuration says who owns each shard. A server that enters one
// hands over what it no longer owns, and is done when it has all that it now does.
//
// A round is one configuration, and a server observes when it is done with it. No
// key is then on its way to or from that server, so the rounds are consistent cuts
// although the servers pass them at different times. Observing by the clock would
// miss the keys that are in the network, and raise false alarms.
package shards

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/predicate"
)

const servers, shards, configurations = 3, 4, 8

var noKeyLostOrOwnedTwice = harness.Must(predicate.Parse("multiset_equal(keys_before, keys_after)"))

// message is a shard's keys, or without keys the receipt for them.
type message struct {
	configuration, shard int
	keys                 []string
}

type server struct {
	id    int
	world *harness.World[message]
	// owners gives each shard's server, in each configuration.
	owners *[configurations][shards]int
	buggy  bool

	configuration int
	held          [shards][]string
	// before is what it held at the end of the last configuration. done says that this one has ended too.
	before []string
	done   bool
	// leaving is the shards that are sent again until a receipt comes.
	leaving []message
}

// tick moves on to the next configuration if it can, and repeats what is unanswered.
func (s *server) tick() {
	if s.done && s.configuration+1 < configurations {
		s.configuration, s.before, s.done = s.configuration+1, slices.Concat(s.held[:]...), false
		for shard, owner := range s.owners[s.configuration] {
			if owner != s.id && s.owners[s.configuration-1][shard] == s.id {
				s.leaving, s.held[shard] = append(s.leaving, message{s.configuration, shard, s.held[shard]}), nil
			}
		}
		s.finishIfWhole()
	}
	for _, m := range s.leaving {
		s.world.Send(s.id, s.owners[m.configuration][m.shard], m)
	}
}

func (s *server) receive(from int, m message) {
	if m.keys == nil {
		s.leaving = slices.DeleteFunc(s.leaving, func(sent message) bool { return sent.configuration == m.configuration && sent.shard == m.shard })
		return
	}
	if m.configuration > s.configuration {
		return
	}
	// The bug is to take a late copy too, when the shard may have moved on.
	if m.configuration == s.configuration || s.buggy {
		s.held[m.shard] = m.keys
		s.finishIfWhole()
	}
	s.world.Send(s.id, from, message{configuration: m.configuration, shard: m.shard})
}

func (s *server) finishIfWhole() {
	for shard, owner := range s.owners[s.configuration] {
		if s.done || owner == s.id && s.held[shard] == nil {
			return
		}
	}
	s.done = true
	s.world.Observe(s.id, noKeyLostOrOwnedTwice.At(uint64(s.configuration), predicate.Vars{"keys_before": s.before, "keys_after": slices.Concat(s.held[:]...)}))
}

// Run takes the servers through a few configurations, each at its own pace.
func Run(seed uint64, buggy bool) (harness.Outcome, error) {
	w := harness.New[message](seed, servers, harness.Network{Loss: 0.2, Duplication: 0.1}, noKeyLostOrOwnedTwice)
	var owners [configurations][shards]int
	var all [servers]server
	for id := range all {
		all[id] = server{id: id, world: w, owners: &owners, buggy: buggy, done: true}
	}
	for shard := range shards {
		for configuration := range owners {
			owners[configuration][shard] = w.IntN(servers)
		}
		all[owners[0][shard]].held[shard] = []string{fmt.Sprint(shard, "/x"), fmt.Sprint(shard, "/y")}
	}
	for slices.ContainsFunc(all[:], func(s server) bool { return !s.done || s.configuration+1 < configurations }) {
		all[w.IntN(servers)].tick()
		for range w.IntN(6) {
			w.Deliver(func(id, from int, m message) { all[id].receive(from, m) })
		}
	}
	return w.Finish()
}
