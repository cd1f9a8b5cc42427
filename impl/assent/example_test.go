package assent_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/assent-go/assent/impl/assent"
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
