package assent_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// Three nodes agree on slot 1. At slot 2, c decides something else.
func Example() {
	listeners, peers := map[string]net.Listener{}, map[string]string{}
	for _, id := range []string{"a", "b", "c"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			log.Fatal(err)
		}
		listeners[id], peers[id] = listener, listener.Addr().String()
	}
	agents := map[string]*assent.Agent{}
	for id, listener := range listeners {
		agent, err := assent.Start(assent.Config{ID: id, Peers: peers, Listener: listener, ValidityFrom: new(uint64)})
		if err != nil {
			log.Fatal(err)
		}
		defer func() { _ = agent.Close() }()
		agents[id] = agent
	}

	agents["a"].Propose([]byte("x=1"))
	for _, agent := range agents {
		agent.Decide(assent.Decision{Slot: 1, Value: []byte("x=1")})
	}
	fmt.Println(agents["b"].Wait(context.Background(), 1))

	agents["a"].Propose([]byte("x=2"))
	agents["c"].Propose([]byte("x=3"))
	agents["a"].Decide(assent.Decision{Slot: 2, Value: []byte("x=2")})
	agents["c"].Decide(assent.Decision{Slot: 2, Value: []byte("x=3")})
	fmt.Println(agents["b"].Wait(context.Background(), 2))
	fmt.Println(agents["b"].Status().Violations[0].Groups)

	// Output:
	// <nil>
	// violation of agreement at slot 2
	// [[a] [c]]
}

// One agent serves two shards. One of them changes its mind, and the other is certified all the same.
func ExampleAgent_Log() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", SkipValidity: true})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	users, orders := agent.Log("users"), agent.Log("orders")
	users.Decide(assent.Decision{Slot: 1, Value: []byte("ann")})
	orders.Decide(assent.Decision{Slot: 1, Value: []byte("tea")})
	orders.Decide(assent.Decision{Slot: 1, Value: []byte("jam")})
	fmt.Println(users.Wait(context.Background(), 1))
	fmt.Println(orders.Wait(context.Background(), 1))
	fmt.Println(agent.Status().Violations[0].Log)

	// Output:
	// <nil>
	// violation of irrevocability at slot 1
	// orders
}

// A write is acknowledged at slot 2. A read that starts after that is answered from slot 1.
func ExampleAgent_Read() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", SkipValidity: true})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	at := func(second int64) time.Time { return time.Unix(second, 0) }
	agent.Ack(2, []byte("x=2"), at(10), at(11))
	agent.Read(1, at(12), at(13))
	agent.Decide(assent.Decision{Slot: 1, Value: []byte("x=1")})
	agent.Decide(assent.Decision{Slot: 2, Value: []byte("x=2")})
	fmt.Println(agent.Wait(context.Background(), 3))

	// Output:
	// violation of stale at slot 1
}

// A client is told that its write has failed, and the node decides it all the same.
func ExampleAgent_Reject() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", ValidityFrom: new(uint64)})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	agent.Propose([]byte("x=1"))
	agent.Reject([]byte("x=1"))
	agent.Decide(assent.Decision{Slot: 1, Value: []byte("x=1")})
	fmt.Println(agent.Wait(context.Background(), 1))

	// Output:
	// violation of rejected at slot 1
}

// A node loads a snapshot, applies the log from there, and digests its state wherever the agents want to compare it.
func ExampleAgent_WantsState() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", SkipValidity: true})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	state := sha256.New()
	agent.Resume(100)
	for slot := uint64(101); slot <= 200; slot++ {
		value := fmt.Append(nil, "x=", slot)
		agent.Decide(assent.Decision{Slot: slot, Value: value})
		if state.Write(value); agent.WantsState(slot-1, slot) {
			agent.State(slot, state.Sum(nil))
		}
	}
	fmt.Println(agent.Wait(context.Background(), 200))

	// Output:
	// <nil>
}

// An agent that has read one cluster refuses to read another.
func ExampleAgent_Identify() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", SkipValidity: true})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = agent.Close() }()

	fmt.Println(agent.Identify(spec.Identity{Cluster: "red", Member: "x", Voters: []string{"x"}}))
	err = agent.Identify(spec.Identity{Cluster: "blue", Member: "x", Voters: []string{"x"}})
	fmt.Println(errors.Is(err, assent.ErrOtherCluster))

	// Output:
	// <nil>
	// true
}
