package anyraft_test

import (
	"context"
	"fmt"
	"log"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft/anyraft"
)

// A cluster of one node, whose log is a leader's empty entry and then a write.
func ExampleNewReporter() {
	agent, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", ValidityFrom: new(uint64)})
	if err != nil {
		log.Fatal(err)
	}
	reporter := anyraft.NewReporter(agent)

	reporter.Lead(2)
	reporter.Applied(anyraft.Entry{Index: 1, Term: 2})
	reporter.Propose([]byte("x=1"))
	reporter.Applied(anyraft.Entry{Index: 2, Term: 2, Data: []byte("x=1")})

	fmt.Println(agent.Wait(context.Background(), 2), agent.Status().Verdict, agent.Close())
	// Output: <nil> certified <nil>
}
