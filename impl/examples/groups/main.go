// Groups runs 100 etcd-io/raft groups on three nodes, with one agent for each node.
// It has them all certified, then damages one entry at one node, and shows what the agents say.
//
//	go run ./impl/examples/groups
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/assent"
)

const groups, writes = 100, 20

var nodes = []string{"a", "b", "c"}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	agents := startAgents()
	defer func() {
		for _, agent := range agents {
			check(agent.Close())
		}
	}()
	var all []*group
	for i := range groups {
		all = append(all, newGroup(fmt.Sprint("shard-", i), agents, i%len(nodes)))
	}

	for n := range writes {
		for _, g := range all {
			g.write(fmt.Sprint(g.name, "/x=", n))
		}
	}
	fmt.Printf("Each of %d groups takes %d writes.\n", groups, writes)
	report(ctx, agents, all)

	faulty := all[42]
	faulty.replicas[2].badDisk = true
	for _, g := range all {
		g.write(g.name + "/y=1")
	}
	fmt.Printf("Each takes one more, but the disk of c flips a bit in entry %d of %s.\n", faulty.last(), faulty.name)
	report(ctx, agents, all)
}

// startAgents gives each node one agent and one port, however many groups it has.
func startAgents() (agents []*assent.Agent) {
	peers, listeners := map[string]string{}, map[string]net.Listener{}
	for _, id := range nodes {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(err)
		peers[id], listeners[id] = listener.Addr().String(), listener
	}
	for _, id := range nodes {
		agent, err := assent.Start(assent.Config{ID: id, Peers: peers, Listener: listeners[id], ValidityFrom: new(uint64)})
		check(err)
		agents = append(agents, agent)
	}
	return agents
}

// report waits until each agent has judged the last entry of each group, and prints its verdicts.
func report(ctx context.Context, agents []*assent.Agent, all []*group) {
	for _, agent := range agents {
		for _, g := range all {
			if err := agent.Log(g.name).Wait(ctx, g.last()); !errors.Is(err, assent.ErrViolation) {
				check(err)
			}
		}
		status := agent.Status()
		for ; !isFinal(status); status = agent.Status() {
			check(ctx.Err())
			time.Sleep(time.Millisecond)
		}
		fmt.Printf("  %s: %d logs certified", status.ID, status.Logs.Certified)
		if len(status.Violations) > 0 {
			first := status.Violations[0]
			fmt.Printf("; violation of %s in %s at slot %d, between %v", first.Kind, first.Log, first.Slot, first.Groups)
		}
		fmt.Println()
	}
}

// isFinal says that every log has its verdict, and that a violation names all the nodes.
// An alarm takes only two that differ, and the third may be heard a moment later.
func isFinal(status assent.Status) bool {
	whole := len(status.Violations) == 0 || len(slices.Concat(status.Violations[0].Groups...)) == len(nodes)
	return whole && status.Logs.Inconclusive == 0
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
